/** A benchmark server as a process of its own, pinned to core 0, and what Linux says about it. */
import { FEATURES } from "./features/scenarios.ts";
import { type Scenario, SCENARIOS } from "./scenarios.ts";

export const RACES: Readonly<Record<string, Scenario>> = { ...SCENARIOS, ...FEATURES };

export interface Process extends AsyncDisposable {
  readonly name: string;
  readonly origin: string;
  /** Milliseconds from spawning it to its first response. */
  readonly startMs: number;
  /** Nanoseconds of CPU that its threads have used. */
  cpuNs(): number;
  /** The most memory it has had resident, in megabytes. */
  peakMb(): number;
}

/** A process, and the request that loads it. */
export interface ServerProcess extends Process {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | undefined;
  readonly unique: string | undefined;
  /** Its response, reduced to what all servers must agree on. */
  readonly reply: string;
}

const UNSTABLE = ["--unstable-no-legacy-abort", "--unstable-kv"];

const here = (path: string) => new URL(path, import.meta.url).pathname;

/** A server's configuration and entry point. `linked` is typelang run from its source. */
function locate(name: string, kind: string, folder: string): [string, string] {
  if (name === "typelang") return [`${folder}/deno.json`, `${folder}/${kind}/typelang.tsx`];
  const file = { linked: "typelang.tsx", hono: "hono.tsx" }[name] ?? `${name}.ts`;
  return [here("deno.json"), here(`${kind}/${file}`)];
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Starts a process, and gives its first response to `ask`, which is tried until it is listening. */
export async function spawn(
  name: string,
  [config, file]: readonly [string, string],
  [scenario, folder]: readonly [string, string],
  ask: (origin: string) => Promise<Response>,
): Promise<Process & { readonly first: Response }> {
  const port = freePort();
  const origin = `http://127.0.0.1:${port}`;
  const run = [Deno.execPath(), "run", "-qA", ...UNSTABLE, "--config", config];
  const began = performance.now();
  const child = new Deno.Command("taskset", {
    args: ["-c", "0", ...run, file, scenario, `${port}`, folder],
    // The cheapest place for a log, so that no server is charged for a slow reader.
    stdout: "null",
  }).spawn();

  let exited = false;
  const ended = child.status.then(() => exited = true);
  const stop = async () => {
    if (!exited) child.kill("SIGKILL");
    await ended;
  };

  let first: Response | undefined;
  while (first === undefined) {
    first = await ask(origin).catch(async (cause) => {
      if (!exited && performance.now() - began < 30_000) {
        return void await new Promise((go) => setTimeout(go, 1));
      }
      await stop();
      throw new Error(`Cannot reach the ${name} server`, { cause });
    });
  }

  const proc = (path: string) => Deno.readTextFileSync(`/proc/${child.pid}/${path}`);
  return {
    name,
    origin,
    first,
    startMs: performance.now() - began,
    cpuNs() {
      const [user, system] = proc("stat").split(") ")[1].split(" ").slice(11, 13).map(Number);
      return (user + system) * NS_PER_TICK;
    },
    peakMb: () => Number(/VmHWM:\s*(\d+)/.exec(proc("status"))![1]) / 1024,
    [Symbol.asyncDispose]: stop,
  };
}

export async function startServer(
  name: string,
  scenarioName: string,
  folder: string,
): Promise<ServerProcess> {
  const { path, body, servers = "servers", compare, unique, ...scenario } = RACES[scenarioName];
  const headers = { ...scenario.headers };
  const ask = async (origin: string) => {
    if (scenario.signedIn) {
      const login = await fetch(`${origin}/login`);
      await login.body?.cancel();
      headers.cookie = `theme=dark; ${login.headers.getSetCookie()[0].split(";")[0]}`;
    }
    return await fetch(origin + path, { method: body ? "POST" : "GET", headers, body });
  };
  const place = locate(name, servers, folder);
  const { first, ...process } = await spawn(name, place, [scenarioName, folder], ask);
  const agreed = [
    first.status,
    // h3 sends text with no type at all, which a client reads as plain text.
    (first.headers.get("content-type") ?? "text/plain").split(";")[0],
    first.headers.has("x-request-id"),
    compare?.map((header) => first.headers.get(header)),
    await first.text(),
  ];
  return {
    ...process,
    url: process.origin + path,
    headers,
    body,
    unique,
    reply: JSON.stringify(agreed),
  };
}

/** Linux reports CPU time in hundredths of a second on every common platform. */
const NS_PER_TICK = 1e7;
