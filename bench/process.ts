/** A benchmark server as a process of its own, pinned to core 0, and what Linux says about it. */
import { type Scenario, type ScenarioName, SCENARIOS } from "./scenarios.ts";

export interface ServerProcess extends AsyncDisposable {
  readonly name: string;
  readonly url: string;
  /** Milliseconds from spawning it to its first response. */
  readonly startMs: number;
  /** That response, reduced to what all servers must agree on. */
  readonly reply: string;
  /** Nanoseconds of CPU that its threads have used. */
  cpuNs(): number;
  /** The most memory it has had resident, in megabytes. */
  peakMb(): number;
}

const here = (path: string) => new URL(path, import.meta.url).pathname;

/** A server's configuration and entry point. `linked` is typelang run from its source. */
function locate(name: string, folder: string): [string, string] {
  if (name === "typelang") return [`${folder}/deno.json`, `${folder}/servers/typelang.tsx`];
  const file = { linked: "typelang.tsx", hono: "hono.tsx" }[name] ?? `${name}.ts`;
  return [here("deno.json"), here(`servers/${file}`)];
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export async function startServer(
  name: string,
  scenarioName: ScenarioName,
  folder: string,
): Promise<ServerProcess> {
  const scenario: Scenario = SCENARIOS[scenarioName];
  const port = freePort();
  const url = `http://127.0.0.1:${port}${scenario.path}`;
  const [config, file] = locate(name, folder);
  const began = performance.now();
  const child = new Deno.Command("taskset", {
    args: [
      "-c",
      "0",
      Deno.execPath(),
      "run",
      "-qA",
      "--unstable-no-legacy-abort",
      "--config",
      config,
      file,
      scenarioName,
      `${port}`,
      folder,
    ],
  }).spawn();

  let exited = false;
  const ended = child.status.then(() => exited = true);
  const stop = async () => {
    if (!exited) child.kill("SIGKILL");
    await ended;
  };

  const { headers, body } = scenario;
  let response: Response | undefined;
  while (response === undefined) {
    response = await fetch(url, { method: body ? "POST" : "GET", headers, body }).catch(
      async (cause) => {
        if (!exited && performance.now() - began < 30_000) {
          return void await new Promise((go) => setTimeout(go, 1));
        }
        await stop();
        throw new Error(`Cannot reach the ${name} server`, { cause });
      },
    );
  }
  const startMs = performance.now() - began;
  const agreed = [
    response.status,
    // h3 sends text with no type at all, which a client reads as plain text.
    (response.headers.get("content-type") ?? "text/plain").split(";")[0],
    response.headers.has("x-request-id"),
    scenario.compare?.map((header) => response.headers.get(header)),
    await response.text(),
  ];

  const proc = (path: string) => Deno.readTextFileSync(`/proc/${child.pid}/${path}`);
  return {
    name,
    url,
    startMs,
    reply: JSON.stringify(agreed),
    cpuNs() {
      const [user, system] = proc("stat").split(") ")[1].split(" ").slice(11, 13).map(Number);
      return (user + system) * NS_PER_TICK;
    },
    peakMb: () => Number(/VmHWM:\s*(\d+)/.exec(proc("status"))![1]) / 1024,
    [Symbol.asyncDispose]: stop,
  };
}

/** Linux reports CPU time in hundredths of a second on every common platform. */
const NS_PER_TICK = 1e7;
