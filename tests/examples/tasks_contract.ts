/** What the example does on either database. */
import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Jobs } from "@typelang/core/jobs";
import { enter, type Storage, tasksApp } from "./tasks_site.ts";

const titles = ({ tasks }: { tasks: { title: string }[] }) => tasks.map(({ title }) => title);

export async function tasksContract(t: Deno.TestContext, storage: Storage): Promise<void> {
  await using app = tasksApp(storage);
  const [ada, bob] = await Promise.all([enter(app, "ada"), enter(app, "bob")]);

  await t.step("no route shows or changes another user's task", async () => {
    const task = await ada.add("Private");
    const lines = [
      ...["GET", "PATCH", "DELETE"].map((method) => `${method} /api/tasks/${task.id}`),
      ...["GET", "DELETE"].map((method) => `${method} /tasks/${task.id}`),
      `GET /tasks/${task.id}/edit`,
      `POST /tasks/${task.id}/repeat`,
      ...["title", "done"].map((field) => `PUT /tasks/${task.id}/${field}`),
      `GET /api/tasks/${Number.MAX_SAFE_INTEGER}`,
    ];
    for (const line of lines) {
      const [method, path] = line.split(" ");
      const json = method.startsWith("P") ? { title: "Taken", done: true } : undefined;
      const browser = path.startsWith("/api") ? bob.api : bob.pages;
      equal((await browser.request(method, path, { json })).status, 404, line);
    }
    deepEqual(await app.run(Jobs.runDue({ early: true })), { succeeded: 0, failed: 0 });
    deepEqual(await bob.list({ page: 3 }), { tasks: [], total: 0, page: 1, pages: 1 });
    doesNotMatch(await (await bob.pages.get("/?q=priv")).text(), /Private/);
    deepEqual(await ada.list(), { tasks: [task], total: 1, page: 1, pages: 1 });
    deepEqual(task, { id: task.id, title: "Private", done: false });
    equal((await ada.api.delete(`/api/tasks/${task.id}`)).status, 204);
  });

  await t.step("search ignores case and accents, and takes its text literally", async () => {
    const found = {
      "CREME": "Crème brûlée",
      "strasse": "Straße",
      "%": "100% sure",
      "_": "snake_case",
      "!": "Now!",
      "\\": "C:\\notes",
      "';": "'; DROP TABLE tasks; --",
    };
    for (const title of Object.values(found)) await ada.add(title);
    for (const [q, title] of Object.entries(found)) {
      deepEqual(titles(await ada.list({ q })), [title]);
    }
    deepEqual(titles(await ada.list({ q: "sure\0x" })), []);
  });

  await t.step(
    "a change keeps the fields it leaves out, and bad input changes nothing",
    async () => {
      const { id } = await ada.add("Draft");
      const patch = (json: unknown) => ada.api.patch(`/api/tasks/${id}`, { json });
      await patch({ done: true });
      for (const title of ["", "x".repeat(201), 7]) equal((await patch({ title })).status, 422);
      deepEqual(await (await patch({ title: "Final" })).json(), { id, title: "Final", done: true });
      deepEqual(titles(await ada.list({ q: "final" })), ["Final"]);
    },
  );

  await t.step("writes go on past an open stream, and are paged", async () => {
    await using events = await bob.pages.events("/events");
    equal((await events.next()).name, "tasks-changed");
    const pagesOf = async (...numbers: number[]) =>
      (await Promise.all(numbers.map((page) => bob.list({ page }))))
        .map(({ page, tasks }) => [page, tasks.length]);
    await Promise.all(Array.from({ length: 20 }, (_, n) => bob.add(`${n}`)));
    equal((await events.next()).name, "tasks-changed");
    deepEqual(await pagesOf(1, 2, 3), [[1, 10], [2, 10], [2, 10]]);
    await bob.add("20");
    deepEqual(await pagesOf(2, 3, 4, Number.MAX_SAFE_INTEGER), [[2, 10], [3, 1], [3, 1], [3, 1]]);
    const all = await Promise.all([1, 2, 3].map((page) => bob.list({ page })));
    equal(new Set(all.flatMap(titles)).size, 21);
  });

  await t.step("a task that repeats is opened by its job, and open tabs are told", async () => {
    const { id } = await ada.add("Water the plants");
    match(await (await ada.pages.post(`/tasks/${id}/repeat`)).text(), /Comes back/);
    await using events = await ada.pages.events("/events");
    await events.next();
    deepEqual(await app.run(Jobs.runDue({ early: true })), { succeeded: 1, failed: 0 });
    equal((await events.next()).name, "tasks-changed");
    equal((await ada.list({ q: "water" })).tasks[0].done, false);
  });

  await t.step("an email has one account, and a new token revokes the old one", async () => {
    await rejects(enter(app, "ADA"), /That email has an account/);
    await rejects(enter(app, "nobody", "/sign-in"), /do not match/);
    const wrong = { email: "ada@example.com", password: "difference engine" };
    equal((await bob.pages.post("/sign-in", { form: wrong })).status, 422);
    const again = await enter(app, "ada", "/sign-in");
    equal((await again.api.get("/api/tasks")).status, 200);
    equal((await ada.api.get("/api/tasks")).status, 401);
  });

  await t.step("the OpenAPI document is valid, and has the API alone", async () => {
    const body = await (await bob.api.get("/openapi.json")).json();
    deepEqual(await new Validator().validate(body), { valid: true });
    deepEqual(Object.keys(body.paths).toSorted(), ["/api/tasks", "/api/tasks/{id}"]);
    match(JSON.stringify(body.paths["/api/tasks"].post.security), /bearer/);
  });
}
