/** The example as `deno task start` runs it. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { cpSync } from "node:fs";
import { Secret } from "@typelang/core";
import pg from "pg";
import { onPostgres } from "../../examples/tasks/live/postgres.ts";
import { tasksContract } from "../examples/tasks_contract.ts";
import { copyExample, enterAt, PROJECT, start } from "../examples/tasks_process.ts";
import { PASSWORD, tempFolder } from "../examples/tasks_site.ts";
import { PostgresServer } from "../support/postgres.ts";
import { eventually, head, Wire } from "../support/wire.ts";

function run(program: string, args: string[], cwd: string): void {
  const { success, stdout, stderr } = new Deno.Command(program, { args, cwd }).outputSync();
  ok(success, new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr));
}

Deno.test("the example, on PostgreSQL", async (t) => {
  await using postgres = await PostgresServer.start();
  await tasksContract(t, onPostgres(Secret.of(postgres.url)));
});

Deno.test("a copy of the example passes its own lint and tests", () => {
  using folder = tempFolder();
  copyExample(folder.path);
  run(Deno.execPath(), ["task", "test"], folder.path);
  run(Deno.execPath(), ["lint"], folder.path);
});

Deno.test("two processes on PostgreSQL share sessions, live updates and jobs", async () => {
  await using postgres = await PostgresServer.start();
  using folder = tempFolder();
  copyExample(folder.path);
  const starting = [1, 2].map(() => start(folder.path, { DATABASE_URL: postgres.url }));
  await using first = await starting[0];
  await using second = await starting[1];
  const ada = await enterAt(first.url, "ada");
  using events = await Wire.connect(Number(new URL(second.url).port));
  const told = async () => (await events.readUntil("data: tasks\n\n"), events.received = "");
  await events.write(head("GET /events", ada.headers));
  await told();

  const { body: task } = await ada.send("POST /api/tasks", { title: "Water the plants" });
  await told();
  match((await ada.send("GET /", undefined, second.url)).body, /Water the plants/);

  // The process that stored the job is gone by the time that it is due.
  equal((await ada.send(`POST /tasks/${task.id}/repeat`)).status, 200);
  await told();
  equal((await first.stop("SIGTERM")).code, 0);
  const read = async () =>
    (await ada.send(`GET /api/tasks/${task.id}`, undefined, second.url)).body;
  equal((await read()).done, true);
  const database = new pg.Client(postgres.url);
  await database.connect();
  await database.query("update pgboss.job set start_after = now() where name = 'reopen-task'");
  await database.end();
  await told();
  await eventually(async () => !(await read()).done);

  equal((await second.stop("SIGTERM")).code, 0);
  deepEqual([await first.errors, await second.errors], ["", ""]);
  ok(![...Deno.readDirSync(folder.path)].some(({ name }) => name === "data"));
});

Deno.test("the files that release 61578c9 writes open, with their sessions and tokens", async () => {
  using release = tempFolder();
  run("git", ["archive", "--output", `${release.path}/release.tar`, "61578c9"], PROJECT);
  run("tar", ["-xf", "release.tar"], release.path);
  await using before = await start(`${release.path}/examples/tasks`);
  const [ada, bob] = [await enterAt(before.url, "ada"), await enterAt(before.url, "bob")];
  for (let n = 1; n <= 13; n++) await ada.send("POST /api/tasks", { title: `Crème <${n}>` });
  await ada.send("PATCH /api/tasks/12", { done: true });
  await ada.send("DELETE /api/tasks/13");
  await bob.send("POST /sign-out");
  const lines = ["GET /api/tasks", "GET /api/tasks?q=CREME&page=2", "GET /api/tasks/12"];
  const answers = await Promise.all(lines.map((line) => ada.send(line)));
  const { paths } = (await ada.send("GET /openapi.json")).body;
  // Killed, it leaves its latest writes in the write-ahead logs.
  await before.stop("SIGKILL");

  using folder = tempFolder();
  copyExample(folder.path);
  cpSync(`${release.path}/examples/tasks/data`, `${folder.path}/data`, { recursive: true });
  await using after = await start(folder.path);
  deepEqual(await Promise.all(lines.map((line) => ada.send(line, undefined, after.url))), answers);
  // Writes have gained the optional Idempotency-Key header, and the statuses that go with it.
  const { paths: now } = (await ada.send("GET /openapi.json", undefined, after.url)).body;
  deepEqual(Object.keys(now), Object.keys(paths));
  for (const [path, operations] of Object.entries<typeof now>(paths)) {
    deepEqual(Object.keys(now[path]), Object.keys(operations));
    for (const [method, was] of Object.entries<typeof now>(operations)) {
      const { parameters = [], responses, ...rest } = now[path][method];
      const { parameters: hadParameters = [], responses: hadResponses, ...hadRest } = was;
      const own = parameters.filter(({ name }: { name: string }) => name !== "Idempotency-Key");
      deepEqual([own, rest], [hadParameters, hadRest]);
      for (const status in hadResponses) deepEqual(responses[status], hadResponses[status]);
    }
  }
  match((await ada.send("GET /", undefined, after.url)).body, /ada@example.com.*Crème &lt;12&gt;/s);
  equal((await bob.send("GET /", undefined, after.url)).status, 302);
  equal((await ada.send("POST /api/tasks", { title: "New" }, after.url)).body.id, 14);
  equal((await ada.send("POST /tasks/1/repeat", undefined, after.url)).status, 200);
  await enterAt(after.url, "bob", "/sign-in");
});

Deno.test("40 sign-ins at once all succeed, in little memory", async () => {
  using folder = tempFolder();
  copyExample(folder.path);
  await using server = await start(folder.path, { TRUSTED_PROXIES: "1" });
  await enterAt(server.url, "ada");
  const statuses = await Promise.all(Array.from({ length: 40 }, async (_, n) => {
    const response = await fetch(`${server.url}/sign-in`, {
      method: "POST",
      headers: { "x-forwarded-for": `192.0.2.${n}` },
      body: new URLSearchParams({ email: "ada@example.com", password: PASSWORD }),
      redirect: "manual",
    });
    await response.body?.cancel();
    return response.status;
  }));
  const status = Deno.readTextFileSync(`/proc/${server.pid}/status`);
  const peakMb = Math.round(Number(/VmHWM:\s*(\d+)/.exec(status)![1]) * 1.024 / 1000);
  console.log(`The server's peak was ${peakMb} MB.`);
  deepEqual(statuses, Array(40).fill(303));
  ok(peakMb < 400);
});
