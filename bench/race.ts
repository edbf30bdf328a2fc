/**
 * Compares two servers by CPU time per request. Both run on core 0 and are loaded at the same time
 * from core 1, so whatever else the machine is doing slows both alike.
 */
import type { ServerProcess } from "./process.ts";
import type { Scenario } from "./scenarios.ts";

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];

/** Loads `server` for two seconds, and returns its microseconds of CPU per request. */
async function load(server: ServerProcess, script: string): Promise<number> {
  const before = server.cpuNs();
  const { stdout, success } = await new Deno.Command("taskset", {
    args: ["-c", "1", "wrk", "-t1", "-c64", "-d2s", "--timeout=10s", "-s", script, server.url],
    stderr: "inherit",
  }).output();
  const report = new TextDecoder().decode(stdout);
  const requests = Number(/(\d+) requests in/.exec(report)?.[1]);
  if (!success || !(requests > 0) || /Non-2xx|Socket errors/.test(report)) {
    throw new Error(`Cannot measure ${server.name}: requests failed\n${report}`);
  }
  return (server.cpuNs() - before) / 1000 / requests;
}

/** The speed of `server` as a fraction of `reference`'s in each round, after one of warm-up. */
export async function race(
  reference: ServerProcess,
  server: ServerProcess,
  { headers = {}, body }: Scenario,
  rounds: number,
): Promise<number[]> {
  if (server.reply !== reference.reply) {
    throw new Error(
      `Cannot compare: ${reference.name} sent ${reference.reply}, ${server.name} ${server.reply}`,
    );
  }
  const script = await Deno.makeTempFile({ suffix: ".lua" });
  try {
    const lines = Object.entries(headers).map(([name, value]) =>
      `wrk.headers["${name}"] = "${value}"`
    );
    if (body !== undefined) lines.push('wrk.method = "POST"', `wrk.body = [==[${body}]==]`);
    await Deno.writeTextFile(script, lines.join("\n"));
    const fractions = [];
    for (let round = -1; round < rounds; round++) {
      const [limit, cost] = await Promise.all([load(reference, script), load(server, script)]);
      if (round >= 0) fractions.push(limit / cost);
    }
    return fractions;
  } finally {
    await Deno.remove(script);
  }
}
