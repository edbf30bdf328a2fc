/** Each test runs its users' requests in many orders, and some of them with faults. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { simulate } from "@typelang/core/testing";
import { ada, apiFor, testApp, withAda } from "./support.ts";

const runs = 60;

Deno.test("two people who sign up with one email get one account", async () => {
  await simulate({
    runs,
    world: () => ({ app: testApp() }),
    users: ["first password", "second password"].map((password) => (browser) =>
      browser.post("/sign-up", { form: { ...ada, password } })
    ),
    check: (_, replies) => deepEqual(replies.map(({ status }) => status).sort(), [303, 422]),
  });
});

Deno.test("of two new tokens, exactly one works", async () => {
  await simulate({
    runs,
    world: () => withAda(),
    users: [(_, { tab }) => tab().post("/token"), (_, { tab }) => tab().post("/token")],
    async check({ app }, pages) {
      const tried = pages.map(async (page) => (await apiFor(app, page)).get("/api/tasks"));
      deepEqual((await Promise.all(tried)).map(({ status }) => status).sort(), [200, 401]);
    },
  });
});

Deno.test("a rename and a tick both hold, even if a client leaves", async () => {
  await simulate({
    runs,
    world: () => withAda("Draft"),
    users: [
      (_, { tab }) => tab().put("/tasks/1/title", { form: { title: "Final" } }),
      (_, { tab }) => tab().put("/tasks/1/done", { form: { done: "true" } }),
    ],
    faults: ["disconnect"],
    check: async ({ tasks }) => deepEqual(await tasks(), [{ id: 1, title: "Final", done: true }]),
  });
});

Deno.test("a page of tasks agrees with its total while tasks come and go", async () => {
  await simulate({
    runs,
    world: () => withAda("Old"),
    users: [
      async (_, { api }) => await (await api.get("/api/tasks")).json(),
      (_, { api }) => api.delete("/api/tasks/1"),
      (_, { api }) => api.post("/api/tasks", { json: { title: "New" } }),
    ],
    check: (_, [page]) => equal(page.tasks.length, page.total),
  });
});

Deno.test("no task is left waiting for a repeat that will not come", async () => {
  await simulate({
    runs,
    world: () => withAda("Water the plants"),
    users: [(_, { tab }) => tab().post("/tasks/1/repeat")],
    faults: ["timeout", "redelivery"],
    check: async ({ tasks }) => equal((await tasks())[0].done, false),
  });
});

Deno.test("a tab that signs out stays signed out, whatever another tab is doing", async () => {
  await simulate({
    runs,
    world: () => withAda(),
    users: [
      (_, { tab }) => tab().post("/sign-out"),
      (_, { tab }) => tab().post("/tasks", { form: { title: "Late" } }),
    ],
    check: async ({ tab }) => equal((await tab().get("/")).headers.get("hx-redirect"), "/sign-in"),
  });
});
