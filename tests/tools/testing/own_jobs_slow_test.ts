/** Our own job queue, in every order and under faults. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { Async, defineInterface, fallible, gen, ok as success } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { type Browser, simulate } from "@typelang/core/testing";

const Mail = defineInterface("Mail", { send: fallible<(to: string) => void, { tag: "Down" }>() });
const mail = job("mail", { input: Schema.String, concurrency: 1 }, (to) => Mail.send(to));
const nightly = job("nightly", { cron: "0 3 * * *" }, () => Mail.send("cron"));

const routes = [
  route("POST /order/:who", ({ params: { who } }) =>
    Sql.transaction(gen(function* () {
      yield* mail.enqueue(who);
      yield* Sql.run(sql`insert into orders values (${who})`);
      return text("");
    }))),
  route("POST /remind", function* () {
    yield* mail.enqueue("once", { key: "reminder", delayMs: 1_000 });
    return text("");
  }),
];

const shop = (queue: () => ReturnType<typeof Jobs.sqlite>) => async () => {
  const sent: string[] = [];
  const mailer = Mail.handler({ send: (to) => success(void sent.push(to)) });
  const handlers = [mailer, Sql.sqlite(":memory:"), queue()] as const;
  const app = createApp({ routes, jobs: [mail, nightly], handlers });
  await app.run(Sql.run(sql`create table orders (who text)`));
  return { app, sent };
};
const post = (path: string) => (browser: Browser) => browser.post(path);
const outage = { tag: "SqlUnavailable", message: "down" };

Deno.test("a job runs once for each order that committed, and for no other", async () => {
  await simulate({
    world: shop(Jobs.sqlite),
    users: [post("/order/ada"), post("/order/bo")],
    faults: [
      "disconnect",
      { operation: "Sql", error: outage },
      { operation: "Jobs.enqueue", error: outage, afterEffect: true },
      { operation: "Mail.send", error: { tag: "Down" } },
    ],
    maxFaults: 2,
    runs: 200,
    async check({ app, sent }) {
      const orders = await app.run(Sql.rows(sql`select who from orders order by who`));
      deepEqual(sent.sort(), orders.map(({ who }) => who));
      deepEqual(await app.run(Jobs.failed()), []);
    },
  });
});

Deno.test("a key keeps a second job out, and a delay is waited for", async () => {
  const { exhausted } = await simulate({
    world: shop(Jobs.sqlite),
    users: [post("/remind"), post("/remind")],
    now: 0,
    check: async ({ app, sent }) =>
      deepEqual([sent, await app.run(Async.now())], [["once"], 1_000]),
  });
  ok(exhausted);
});

Deno.test("an attempt that runs out of time is followed by another", async () => {
  const counts = new Set<number>();
  await simulate({
    world: shop(Jobs.sqlite),
    users: [post("/order/ada")],
    faults: ["timeout"],
    check: ({ sent }) => void counts.add(sent.length),
  });
  deepEqual([...counts].sort(), [1, 2]);
});

Deno.test("two workers that claim at once never get the same job", async () => {
  const world = shop(() => Jobs.sqlite({ work: false }));
  const work = (_: Browser, { app }: Awaited<ReturnType<typeof world>>) => app.run(Jobs.runDue());
  await simulate({
    async world() {
      const made = await world();
      for (const to of ["ada", "bo"]) await made.app.run(mail.enqueue(to));
      return made;
    },
    users: [work, work],
    runs: 100,
    check({ sent }, [one, other]) {
      deepEqual(sent.sort(), ["ada", "bo"]);
      equal(one.succeeded + other.succeeded, 2);
    },
  });
});
