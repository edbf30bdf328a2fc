import { deepEqual, doesNotMatch, equal, match, rejects } from "node:assert/strict";
import { Validator } from "@seriousme/openapi-schema-validator";
import { head, Wire } from "../support/wire.ts";
import { enter, tasksSite } from "./tasks_site.ts";

const titles = ({ body }: { body: { tasks: { title: string }[] } }) =>
  body.tasks.map(({ title }) => title);

Deno.test("the example, on SQLite and a socket", async (t) => {
  await using site = tasksSite();
  const [ada, bob] = await Promise.all([enter(site.url, "ada"), enter(site.url, "bob")]);

  await t.step("no route shows or changes another user's task", async () => {
    const { body: task } = await ada.send("POST /api/tasks", { title: "Private" });
    const lines = [
      ...["GET", "PATCH", "DELETE"].map((method) => `${method} /api/tasks/${task.id}`),
      ...["GET", "DELETE"].map((method) => `${method} /tasks/${task.id}`),
      `GET /tasks/${task.id}/edit`,
      ...["title", "done"].map((field) => `PUT /tasks/${task.id}/${field}`),
    ];
    for (const line of lines) {
      const changes = line.startsWith("P") ? { title: "Taken", done: true } : undefined;
      equal((await bob.send(line, changes)).status, 404, line);
    }
    deepEqual(titles(await bob.send("GET /api/tasks")), []);
    doesNotMatch((await bob.send("GET /?q=priv")).body, /Private/);
    deepEqual((await ada.send(`GET /api/tasks/${task.id}`)).body, task);
    equal((await ada.send(`DELETE /api/tasks/${task.id}`)).status, 204);
  });

  await t.step("search ignores case and accents, and takes its text literally", async () => {
    for (const title of ["Crème brûlée", "Straße", "100% _done_", "'; DROP TABLE tasks; --"]) {
      await ada.send("POST /api/tasks", { title });
    }
    const found = { "CREME": "Crème brûlée", "strasse": "Straße", "%": "100% _done_" };
    for (const [q, title] of Object.entries({ ...found, "';": "'; DROP TABLE tasks; --" })) {
      deepEqual(titles(await ada.send(`GET /api/tasks?${new URLSearchParams({ q })}`)), [title]);
    }
  });

  await t.step(
    "a change keeps the fields it leaves out, and bad input changes nothing",
    async () => {
      const { id } = (await ada.send("POST /api/tasks", { title: "Draft" })).body;
      const patch = (changes: unknown) => ada.send(`PATCH /api/tasks/${id}`, changes);
      await patch({ done: true });
      for (const title of ["", "x".repeat(201), 7]) equal((await patch({ title })).status, 422);
      deepEqual((await patch({ title: "Final" })).body, { id, title: "Final", done: true });
      deepEqual(titles(await ada.send("GET /api/tasks?q=final")), ["Final"]);
    },
  );

  await t.step("writes go on past an open stream and a stalled upload, and are paged", async () => {
    using adas = await Wire.connect(site.port);
    using bobs = await Wire.connect(site.port);
    for (const [wire, user] of [[adas, ada], [bobs, bob]] as const) {
      await wire.write(head("GET /events", user.headers));
      await wire.readUntil("event: tasks-changed");
      wire.received = "";
    }
    using stalled = await Wire.connect(site.port);
    const upload = { "content-type": "application/json", "content-length": "99" };
    await stalled.write(`${head("POST /api/tasks", { ...bob.headers, ...upload })}{`);

    const adding = Array.from(
      { length: 25 },
      (_, n) => bob.send("POST /api/tasks", { title: `${n}` }),
    );
    for (const { status } of await Promise.all(adding)) equal(status, 201);
    await bobs.readUntil("event: tasks-changed");
    const pages = await Promise.all([1, 2, 99].map((n) => bob.send(`GET /api/tasks?page=${n}`)));
    deepEqual(pages.map(({ body }) => [body.page, body.tasks.length]), [[1, 10], [2, 10], [3, 5]]);
    equal(new Set(pages.flatMap(titles)).size, 25);

    await ada.send("POST /api/tasks", { title: "One change" });
    equal((await adas.readUntil("data: tasks\n\n")).match(/tasks-changed/g)?.length, 1);
  });

  await t.step("an email has one account, and a new token revokes the old one", async () => {
    await rejects(enter(site.url, "ADA"), /That email has an account/);
    await rejects(enter(site.url, "nobody", "/sign-in"), /do not match/);
    const again = await enter(site.url, "ada", "/sign-in");
    equal((await again.send("GET /api/tasks")).status, 200);
    equal((await ada.send("GET /api/tasks")).status, 401);
  });

  await t.step("the OpenAPI document is valid, and has the API alone", async () => {
    const { body } = await bob.send("GET /openapi.json");
    deepEqual(await new Validator().validate(body), { valid: true });
    deepEqual(Object.keys(body.paths).toSorted(), ["/api/tasks", "/api/tasks/{id}"]);
    match(JSON.stringify(body.paths["/api/tasks"].post.security), /bearer/);
  });
});

Deno.test("a version 1 database opens, with its accounts and tasks", async () => {
  await using site = tasksSite(Deno.readTextFileSync(new URL("version_1.sql", import.meta.url)));
  const ada = await enter(site.url, "ada", "/sign-in");
  const { body } = await ada.send("GET /api/tasks?q=note");
  deepEqual(body.tasks, [{ id: 1, title: "Write Note G", done: true }]);
});
