import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import { Jobs } from "@typelang/core/jobs";
import { client } from "@typelang/core/testing";
import { ada, testApp, withAda } from "./support.ts";

Deno.test("the list is shown only between signing in and signing out", async () => {
  await using app = (await withAda("Oil the <engine>")).app;
  const browser = client(app, { headers: { accept: "text/html" } });
  equal((await browser.get("/")).headers.get("location"), "/sign-in");
  const form = { ...ada, email: " ADA@example.com" };
  const page = await browser.post("/sign-in", { form, follow: true });
  match(await page.text(), /^<!doctype html>.*Oil the &lt;engine&gt;/s);
  match(await (await browser.post("/sign-out", { follow: true })).text(), /You are signed out/);
  equal((await browser.get("/", { htmx: true })).headers.get("hx-redirect"), "/sign-in");
});

Deno.test("a refused form comes back with its email and its error, and no password", async () => {
  await using app = (await withAda()).app;
  const refusals = [
    ["/sign-in", "hunter2", /do not match/],
    ["/sign-up", "hunter2", /at least 10 characters/],
    ["/sign-up", "hunter2 hunter2", /has an account/],
  ] as const;
  for (const [path, password, error] of refusals) {
    const reply = await client(app).post(path, { form: { ...ada, password } });
    const page = await reply.text();
    deepEqual([reply.status, page.includes(ada.email), page.includes("hunter2")], [
      422,
      true,
      false,
    ]);
    match(page, error);
  }
});

Deno.test("guessing passwords is cut off", async () => {
  await using app = testApp();
  for (let guess = 0; guess < 10; guess++) await client(app).post("/sign-in", { form: ada });
  equal((await client(app).post("/sign-in", { form: ada })).status, 429);
});

Deno.test("a task is added tidied, unless it is blank or comes from another site", async () => {
  const world = await withAda(" Buy \n milk ");
  await using _ = world.app;
  const blank = await world.tab().post("/tasks", { form: { title: "  " } });
  match(await blank.text(), /Say what needs doing/);
  const headers = { "sec-fetch-site": "cross-site" };
  equal((await world.tab().post("/tasks", { form: { title: "x" }, headers })).status, 403);
  deepEqual(await world.tasks(), [{ id: 1, title: "Buy milk", done: false }]);
});

Deno.test("a task that repeats comes back later, unless that was called off", async () => {
  const { app, tab, tasks } = await withAda("Water the plants", "Pay the rent");
  await using _ = app;
  for (const id of [1, 2]) await tab().post(`/tasks/${id}/repeat`);
  await tab().put("/tasks/2/done", { form: { done: "false" } });
  const closed = await tab().put("/tasks/2/done", { form: { done: "true" } });
  doesNotMatch(await closed.text(), /Comes back/);
  deepEqual(await app.run(Jobs.runDue()), { succeeded: 0, failed: 0 });
  deepEqual(await app.run(Jobs.runDue({ early: true })), { succeeded: 2, failed: 0 });
  deepEqual((await tasks()).map(({ id, done }) => [id, done]), [[2, true], [1, false]]);
});

Deno.test("the API takes a token and not a session", async () => {
  const { app, tab } = await withAda();
  await using _ = app;
  equal((await tab().get("/api/tasks")).status, 401);
});
