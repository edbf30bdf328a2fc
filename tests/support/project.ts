/** Projects made by `init` outside the checkout, and the commands that their owners type. */
import { ok } from "node:assert/strict";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { eventually } from "./wire.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const PATIENCE_MS = 120_000;

/** Runs a command in a process group of its own. Disposing of it kills what is left of the group. */
export function launch(cwd: string, [command, ...args]: readonly string[], env = {}) {
  const PATH = dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH");
  const child = new Deno.Command(command === "deno" ? Deno.execPath() : command, {
    args,
    cwd,
    detached: true,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    // `deno task` keeps the INIT_CWD of a task around it, such as the one that runs these tests.
    env: { PATH, NO_COLOR: "1", INIT_CWD: cwd, ...env },
  }).spawn();
  let output = "";
  let over = false;
  const collect = async (stream: typeof child.stdout) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) output += text;
  };
  /** Every process that it started holds its output open, so this waits for them all. */
  const ended = Promise.all([child.status, collect(child.stdout), collect(child.stderr)])
    .then(([{ code }]) => (over = true, { code, output }));
  return {
    child,
    ended,
    output: () => output,
    /** The address that it printed on its `nth` start. */
    async url(nth = 1): Promise<string> {
      const urls = () => [...output.matchAll(/Listening on (\S+)\n/g)];
      await eventually(() => over || urls().length >= nth, PATIENCE_MS);
      ok(!over, output);
      return urls()[nth - 1][1];
    },
    async [Symbol.asyncDispose]() {
      if (!over) Deno.kill(-child.pid, "SIGKILL");
      await ended;
    },
  };
}

export async function passes(cwd: string, command: readonly string[], env = {}): Promise<string> {
  const { code, output } = await launch(cwd, command, env).ended;
  ok(code === 0, `${command.join(" ")} failed:\n${output}`);
  return output;
}

export function tempFolder(): { path: string } & Disposable {
  const path = Deno.realPathSync(Deno.makeTempDirSync());
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export async function newProject(name = "app") {
  const parent = tempFolder();
  const path = join(parent.path, name);
  await passes(ROOT, ["deno", "task", "init", path]);
  const read = (file: string) => Deno.readTextFileSync(join(path, file));
  const write = (file: string, text: string) => {
    Deno.mkdirSync(dirname(join(path, file)), { recursive: true });
    Deno.writeTextFileSync(join(path, file), text);
  };
  const edit = (file: string, from: string, to: string) => {
    ok(read(file).includes(from), `${file} lacks ${from}`);
    write(file, read(file).replace(from, () => to));
  };
  return { ...parent, path, read, write, edit };
}

/** For a server that must come back at the same address. */
export function freePort(): string {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return `${listener.addr.port}`;
}
