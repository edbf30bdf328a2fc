/** A 503 says to try again only if that would repeat nothing. */
import { Async } from "@typelang/core";
import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { err, Exception, gen, ok, par, pipe, type Program, Stream } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { defineSession, session } from "@typelang/core/middleware";
import { createApp, route, sse, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { call } from "../../support/apps.ts";

const Session = defineSession<{ thanked: boolean }>();
const receipt = job("receipt", {}, () => {});
const insert = Sql.run(sql`insert into orders default values`);
const down = { tag: "StoreUnavailable", message: "down", uncertain: false } as const;
const refuse = () => err(down);
const brokenStore = Store.handler({
  get: () => ok(undefined),
  set: refuse,
  delete: refuse,
  increment: refuse,
  compareAndSet: refuse,
} as never);

const WRITES = {
  "a transaction": Sql.transaction(insert),
  "a statement": insert,
  "a statement with rows": Sql.first(sql`insert into orders default values returning id`),
  "a branch": par.all([insert, Sql.dialect()]),
  "a job": receipt.enqueue(),
};
const HARMLESS = {
  "a read": Sql.rows(sql`\n  SELECT * from orders`),
  "a count": Sql.first(sql`select count(*) from orders`),
  "a rollback": pipe(
    Sql.transaction(function* () {
      yield* Sql.transaction(insert);
      yield* Exception.fail({ tag: "SoldOut" });
    }),
    Exception.catchAll(() => undefined),
  ),
};

const thank = Session.set({ thanked: true });
const ENDINGS = {
  "the session": thank,
  "the store": Store.increment("orders"),
  "a conflict": Exception.fail({ tag: "TransactionConflict", message: "" }),
  "an outage": Exception.fail({ tag: "SqlUnavailable", message: "", uncertain: false }),
};

async function advice(steps: unknown[], { line = "POST /", stream = false } = {}) {
  const run = gen(function* () {
    for (const step of steps) yield* step as Program<unknown, Sql>;
    return stream ? yield* sse(Stream.fromIterable(["a"])) : text("Ordered");
  });
  await using app = createApp({
    routes: [route("POST /", () => run), route("GET /", () => run)],
    jobs: [receipt],
    middleware: [session(Session)],
    handlers: [Sql.sqlite(":memory:"), Jobs.sqlite(), brokenStore],
  });
  await app.run(Sql.run(sql`create table orders (id integer primary key)`));
  const response = await call(app, line);
  equal(response.status, 503);
  return [response.headers.get("retry-after"), (await response.json()).detail];
}

const AGAIN = ["1", "Please try again shortly."];

for (const [cause, ending] of Object.entries(ENDINGS)) {
  Deno.test(`a failure of ${cause} after a write does not say to try again`, async () => {
    for (const [name, write] of Object.entries(WRITES)) {
      const [retry, detail] = await advice([write, ending]);
      equal(retry, null, name);
      match(
        detail,
        cause === "the session"
          ? /^The request was carried out/
          : /^Part of the request may have been/,
      );
    }
    for (const step of Object.values(HARMLESS)) deepEqual(await advice([step, ending]), AGAIN);
  });
}

Deno.test("nor does a session that is not saved before a stream", async () => {
  equal((await advice([insert, thank], { stream: true }))[0], null);
});

Deno.test("a GET invites no retry either, once it is known to have saved something", async () => {
  const [invitation, detail] = await advice([insert, ENDINGS["a conflict"]], { line: "GET /" });
  deepEqual([invitation, /may have been carried out/.test(detail)], [null, true]);
  const unknown = Async.await(() => Promise.resolve());
  deepEqual(await advice([unknown, ENDINGS["a conflict"]], { line: "GET /" }), AGAIN);
});
