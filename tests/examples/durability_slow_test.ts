import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { copyExample, enterAt, start } from "./tasks_process.ts";
import { tempFolder } from "./tasks_site.ts";

Deno.test("a copy of the example keeps sessions and acknowledged writes through kill -9", async () => {
  using folder = tempFolder();
  copyExample(folder.path);
  await using first = await start(folder.path);
  const ada = await enterAt(first.url, "ada");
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

  await using second = await start(folder.path);
  for (const task of acknowledged) {
    deepEqual((await ada.send(`GET /api/tasks/${task.id}`, undefined, second.url)).body, task);
  }
  for (const line of ["GET /", "GET /static/htmx.js", "GET /static/style.css"]) {
    equal((await ada.send(line, undefined, second.url)).status, 200, line);
  }
  equal((await second.stop("SIGTERM")).code, 0);
});
