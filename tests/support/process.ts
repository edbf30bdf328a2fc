import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { eventually } from "./wire.ts";

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

/** Runs an app in a process of its own, until it prints its port. `config` is relative to this file. */
export async function start(
  app: URL,
  command: string[],
  args: string[] = [],
  env = {},
  config = "../../deno.json",
) {
  const child = new Deno.Command(Deno.execPath(), {
    args: [...command, "--config", path(config), fileURLToPath(app), ...args],
    env: { NO_COLOR: "1", ...env },
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  let output = "";
  const collect = async (stream: ReadableStream<Uint8Array<ArrayBuffer>>) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) output += text;
  };
  let running = true;
  const ended = Promise.all([child.status, collect(child.stdout), collect(child.stderr)])
    .then(([status]) => (running = false, status));
  await eventually(() => /:\d+\/?\n/.test(output) || !running, 30_000).catch(async (cause) => {
    child.kill("SIGKILL");
    await ended;
    throw new Error(`The app did not start: ${output}`, { cause });
  });
  assert.ok(running, output);
  return {
    port: Number(/:(\d+)\/?\n/.exec(output)![1]),
    child,
    ended,
    lines: () => output.trim().split("\n"),
    async [Symbol.asyncDispose]() {
      if (running) child.kill("SIGKILL");
      await ended;
    },
  };
}
