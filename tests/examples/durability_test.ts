import { deepEqual, equal, ok } from "node:assert/strict";
import { cpSync } from "node:fs";
import { relative, resolve } from "node:path";
import { enter } from "./tasks_site.ts";

const PROJECT = resolve(import.meta.dirname!, "../..");

/** Copies the example as its README says to, installs it, and gives the arguments that run it. */
function copyExample(folder: string): string[] {
  const filter = (path: string) => !/[/\\](node_modules|data)$/.test(path);
  cpSync(`${PROJECT}/examples/tasks`, folder, { recursive: true, filter });
  const config = JSON.parse(Deno.readTextFileSync(`${folder}/deno.json`));
  const links = [relative(Deno.realPathSync(folder), PROJECT)];
  Deno.writeTextFileSync(`${folder}/deno.json`, JSON.stringify({ ...config, links }));
  // The task's commands are run one by one, so that the signal goes to the server itself.
  const [install, run] = config.tasks.start.split(" && ").map((line: string) =>
    line.split(" ").slice(1)
  );
  ok(new Deno.Command(Deno.execPath(), { args: install, cwd: folder }).outputSync().success);
  return run;
}

async function start(cwd: string, args: string[]) {
  const options = { args, cwd, env: { PORT: "0", NO_COLOR: "1" }, stdout: "piped" } as const;
  const child = new Deno.Command(Deno.execPath(), options).spawn();
  const listening = Promise.withResolvers<string>();
  const drained = child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({
      write(text) {
        const url = /Listening on (\S+)/.exec(text)?.[1];
        if (url !== undefined) listening.resolve(url);
      },
      close: () => listening.reject(new Error("Cannot start the example: it has ended")),
    }),
  );
  let stopped: Promise<Deno.CommandStatus> | undefined;
  const stop = (signal: Deno.Signal) =>
    stopped ??= (child.kill(signal), drained.then(() => child.status));
  return {
    url: await listening.promise,
    stop,
    [Symbol.asyncDispose]: async () => void await stop("SIGKILL"),
  };
}

Deno.test("a copy of the example keeps sessions and acknowledged writes through kill -9", async () => {
  const folder = Deno.makeTempDirSync();
  try {
    const args = copyExample(folder);
    await using first = await start(folder, args);
    const ada = await enter(first.url, "ada");
    const acknowledged: { id: number }[] = [];
    const writers = Array.from({ length: 8 }, async (_, writer) => {
      for (let n = 0;; n++) {
        const { status, body } = await ada.send("POST /api/tasks", { title: `${writer}.${n}` });
        equal(status, 201);
        if (acknowledged.push(body) === 60) first.stop("SIGKILL");
      }
    });
    await Promise.allSettled(writers);
    ok(acknowledged.length >= 60);
    equal((await first.stop("SIGKILL")).signal, "SIGKILL");

    await using second = await start(folder, args);
    for (const task of acknowledged) {
      deepEqual((await ada.send(`GET /api/tasks/${task.id}`, undefined, second.url)).body, task);
    }
    for (const line of ["GET /", "GET /static/htmx.js", "GET /static/style.css"]) {
      equal((await ada.send(line, undefined, second.url)).status, 200, line);
    }
    equal((await second.stop("SIGTERM")).code, 0);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
});
