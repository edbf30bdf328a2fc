import { deepStrictEqual as deepEqual } from "node:assert/strict";

const framework = (path: string) => JSON.stringify(new URL(`../../${path}`, import.meta.url));

/** Serves three requests, and runs `end` right after the last one's line is made. */
async function linesBefore(end: string): Promise<string[]> {
  const code = `
    import { Console } from ${framework("mod.ts")};
    import { logger } from ${framework("middleware/mod.ts")};
    import { createApp, route, text } from ${framework("server/mod.ts")};
    const last = Promise.withResolvers();
    const page = route("GET /:n", function* ({ params }) {
      yield* Console.log(JSON.stringify({ message: "in " + params.n }));
      if (params.n === "3") queueMicrotask(last.resolve);
      return text("ok");
    });
    const server = createApp({ routes: [page], middleware: [logger()] })
      .serve({ port: 0, onListen() {} });
    (async () => {
      for (const n of [1, 2, 3]) await (await fetch(server.url + "/" + n)).text();
    })().catch(() => {});
    await last.promise;
    ${end}`;
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", "--no-config", code],
    stderr: "null",
  }).output();
  return new TextDecoder().decode(stdout).trim().split("\n").map((line) =>
    JSON.parse(line).message
  );
}

const ENDS = {
  "Deno.exit": "Deno.exit(3)",
  "process.exit": "process.exit(3)",
  "a shutdown": "await server.shutdown()",
  "a signal": "Deno.kill(Deno.pid, 'SIGTERM')",
  "an uncaught error": "queueMicrotask(() => { throw new Error('crash') })",
  "an unhandled rejection": "Promise.reject(new Error('crash'))",
  "an error in the main module": "throw new Error('crash')",
};

for (const [name, end] of Object.entries(ENDS)) {
  Deno.test(`every line is written, in order, when the process ends by ${name}`, async () => {
    deepEqual(await linesBefore(end), [1, 2, 3].flatMap((n) => [`in ${n}`, `200 GET /${n}`]));
  });
}
