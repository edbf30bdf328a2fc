/**
 * Compares two servers by CPU time per request. Both run on core 0 and are loaded at the same time
 * from core 1, so whatever else the machine is doing slows both alike.
 */
import type { ServerProcess } from "./process.ts";

const WARM_UP_SECONDS = 2;
/** Long enough for each server's share of full garbage collections to fall inside it. */
const TIMED_SECONDS = 5;
/** V8 optimises by the number of calls, so a slow scenario is warmed up for longer. */
const WARM_UP_REQUESTS = 50_000;
/** A heavy request makes many calls, so this much CPU time warms a server up too. */
const WARM_UP_CPU_US = 6e6;

/** A server that never answers ends its warm-up after this many rounds, and then fails the race. */
const MOST_IDLE_ROUNDS = 20;

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];

/** Lua reads a JSON string of ASCII. Its long brackets would change the line ends of an upload. */
const quoted = JSON.stringify;

/** The Lua that has `wrk` send a server's request. */
function script({ headers, body, unique }: ServerProcess): string {
  const lines = Object.entries(headers).map(([name, value]) =>
    `wrk.headers["${name}"] = ${quoted(value)}`
  );
  if (body !== undefined) lines.push('wrk.method = "POST"', `wrk.body = ${quoted(body)}`);
  if (unique !== undefined) {
    lines.push(
      "local count = 0",
      "function request()",
      "  count = count + 1",
      `  wrk.headers["${unique}"] = "${crypto.randomUUID()}-" .. count`,
      "  return wrk.format()",
      "end",
    );
  }
  return lines.join("\n");
}

/** Loads `server`, and returns how many requests it answered and its microseconds of CPU for each. */
async function load(server: ServerProcess, seconds: number): Promise<[number, number]> {
  const file = await Deno.makeTempFile({ suffix: ".lua" });
  try {
    await Deno.writeTextFile(file, script(server));
    const wrk = ["wrk", "-t1", "-c64", `-d${seconds}s`, "--timeout=10s", "-s", file, server.url];
    const before = server.cpuNs();
    const { stdout, success } = await new Deno.Command("taskset", {
      args: ["-c", "1", ...wrk],
      stderr: "inherit",
    }).output();
    const report = new TextDecoder().decode(stdout);
    const requests = Number(/(\d+) requests in/.exec(report)?.[1]);
    if (!success || Number.isNaN(requests) || /Non-2xx|Socket errors/.test(report)) {
      throw new Error(`Cannot measure ${server.name}: requests failed\n${report}`);
    }
    return [requests, (server.cpuNs() - before) / 1000 / requests];
  } finally {
    await Deno.remove(file);
  }
}

/** Each server's microseconds of CPU per request, once both are warm. */
export async function race(first: ServerProcess, second: ServerProcess): Promise<number[]> {
  if (first.reply !== second.reply) {
    throw new Error(
      `Cannot compare: ${first.name} sent ${first.reply}, ${second.name} ${second.reply}`,
    );
  }
  const round = (seconds: number) => Promise.all([load(first, seconds), load(second, seconds)]);
  for (let warmth = 0; warmth < 1;) {
    // A cold server on a busy machine may finish no heavy request in its first round.
    const gains = (await round(WARM_UP_SECONDS))
      .map(([requests, cost]) => requests * Math.max(1 / WARM_UP_REQUESTS, cost / WARM_UP_CPU_US));
    warmth += Math.min(...gains) || 1 / MOST_IDLE_ROUNDS;
  }
  const costs = (await round(TIMED_SECONDS)).map(([_, cost]) => cost);
  if (costs.every(Number.isFinite)) return costs;
  throw new Error(`Cannot compare ${first.name} and ${second.name}: one answered no request`);
}
