/** The real routes and middleware over handlers that need no database. */
import { deepEqual, equal, match } from "node:assert/strict";
import { Console, err, type Handler, ok } from "@typelang/core";
import { createApp } from "@typelang/core/server";
import { app } from "../app.ts";
import { Accounts } from "../domain/accounts.ts";
import { Tasks } from "../domain/tasks.ts";

const ada = { id: "1", email: "ada@example.com" };
const task = { id: 7, title: "Oil the <engine>", done: false };

const onlyAda = Accounts.handler({
  register: ({ email }) =>
    email === ada.email ? err({ tag: "EmailTaken" }) : ok({ id: "2", email }),
  find: (id) => id === ada.id ? ada : undefined,
  findByLogin: ({ email, password }) =>
    email === ada.email && password === "right" ? ada : undefined,
  findByToken: (token) => token === "adas-token" ? ada : undefined,
  issueToken: () => ({ token: "adas-token" }),
});

const oneTask = (added: string[][] = []) =>
  Tasks.handler({
    search: () => ({ tasks: [task], total: 1, page: 1, pages: 1 }),
    add: (owner, title) => ({ id: added.push([owner, title]), title, done: false }),
    find: (_, id) => id === task.id ? ok(task) : err({ tag: "NoSuchTask" }),
    change: (_, id, changes) => ok({ ...task, id, ...changes }),
    remove: () => err({ tag: "NoSuchTask" }),
    watch: () => () => {},
  });

/** A client that keeps its cookie. With `form`, a request is a POST. */
function visitor(tasks: Handler<typeof Tasks.spec> = oneTask()) {
  const site = createApp({ ...app, handlers: [Console.to(() => {}), onlyAda, tasks] });
  let cookie = "";
  return async (path: string, form?: Record<string, string>, headers?: Record<string, string>) => {
    const response = await site.fetch(
      new Request(`http://localhost${path}`, {
        method: form ? "POST" : "GET",
        body: form && new URLSearchParams(form),
        headers: { cookie, accept: "text/html", ...headers },
      }),
    );
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return { status: response.status, headers: response.headers, body: await response.text() };
  };
}

const login = { email: " ADA@example.com", password: "right" };
const htmx = { "hx-request": "true", "hx-request-type": "partial" };

Deno.test("the list is shown only between signing in and signing out", async () => {
  const visit = visitor();
  equal((await visit("/")).headers.get("location"), "/sign-in");
  equal((await visit("/sign-in", login)).headers.get("location"), "/");
  match((await visit("/")).body, /^<!doctype html>.*Oil the &lt;engine&gt;/s);
  await visit("/sign-out", {});
  equal((await visit("/", undefined, htmx)).headers.get("hx-redirect"), "/sign-in");
  match((await visit("/sign-in")).body, /You are signed out/);
});

Deno.test("a refused form comes back with its email and its error, and no password", async () => {
  const visit = visitor();
  const refusals = [
    ["/sign-in", "hunter2", /do not match/],
    ["/sign-up", "hunter2", /at least 10 characters/],
    ["/sign-up", "hunter2 hunter2", /has an account/],
  ] as const;
  for (const [path, password, error] of refusals) {
    const { status, body } = await visit(path, { email: ada.email, password });
    deepEqual([status, body.includes(ada.email), body.includes("hunter2")], [422, true, false]);
    match(body, error);
  }
});

Deno.test("guessing passwords is cut off", async () => {
  const visit = visitor();
  for (let guess = 0; guess < 10; guess++) await visit("/sign-in", { ...login, password: "wrong" });
  equal((await visit("/sign-in", login)).status, 429);
});

Deno.test("a task is added for the caller, tidied, unless it is blank or forged", async () => {
  const added: string[][] = [];
  const visit = visitor(oneTask(added));
  await visit("/sign-in", login);
  equal((await visit("/tasks", { title: " Buy \n milk " }, htmx)).status, 200);
  match((await visit("/tasks", { title: "  " }, htmx)).body, /Say what needs doing/);
  equal((await visit("/tasks", { title: "x" }, { "sec-fetch-site": "cross-site" })).status, 403);
  deepEqual(added, [[ada.id, "Buy milk"]]);
});

Deno.test("the API takes a token and not a session", async () => {
  const visit = visitor();
  await visit("/sign-in", login);
  equal((await visit("/api/tasks/7")).status, 401);
  const withToken = { authorization: "Bearer adas-token", accept: "application/json" };
  deepEqual(JSON.parse((await visit("/api/tasks/7", undefined, withToken)).body), task);
  equal(JSON.parse((await visit("/api/tasks/8", undefined, withToken)).body).status, 404);
});
