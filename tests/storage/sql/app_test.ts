/** `Sql` in an app: replies, types, recordings, and what is loaded. */
import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  type Eff,
  Exception,
  gen,
  op,
  par,
  pipe,
  Secret,
  stack,
  Stream,
} from "@typelang/core";
import { rateLimit } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp, json, middleware, perApp, route, sse } from "@typelang/core/server";
import { Sql, sql, type SqlError } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { afterCommit } from "../../../runtime/kernel.ts";
import { faithful, rig } from "../../tools/replay/rig.ts";
import { add, all, ignored, runner, saved, stop, times } from "./rig.ts";

const table = Sql.run(sql`create table t (n integer primary key)`);

Deno.test("each error has a default reply that shows nothing of the database", async () => {
  const replyTo = async (error: SqlError) => {
    const app = createApp({ routes: [route("GET /", () => Exception.fail(error))] });
    const response = await app.fetch(new Request("http://localhost/"));
    ok(!(await response.text()).includes("inner"));
    return [response.status, response.headers.get("retry-after")];
  };
  const message = "inner";
  const violation = {
    tag: "ConstraintViolation",
    constraint: "inner",
    statement: "inner",
    message,
  } as const;
  deepEqual(await replyTo({ ...violation, kind: "unique" }), [409, null]);
  deepEqual(await replyTo({ ...violation, kind: "value" }), [422, null]);
  deepEqual(await replyTo({ tag: "TransactionConflict", message }), [503, "1"]);
  deepEqual(await replyTo({ tag: "SqlUnavailable", message, uncertain: false }), [503, "1"]);
  deepEqual(await replyTo({ tag: "SqlUnavailable", message, uncertain: true }), [503, null]);
});

Deno.test("what does not compile is refused when it runs, too", () => {
  // @ts-expect-error: a plain string
  throws(() => Sql.rows("select 1"), /got a plain string/);
  // @ts-expect-error: the same
  throws(() => sql("select 1"), /Cannot call sql as a function/);
  // @ts-expect-error: undefined is usually a mistake
  throws(() => sql`${undefined}`, /pass null/);
  // @ts-expect-error: an array could be a list or JSON
  throws(() => sql`${[1]}`, /sql\.list or sql\.json/);
  // @ts-expect-error: what a client sent is never taken for a fragment
  throws(() => sql`${{ strings: ["1"], parts: [], kind: "flat" }}`, /use sql\.json/);
  // @ts-expect-error: a yield* is missing
  throws(() => sql`${Sql.dialect()}`, /it is a program: run it first, with yield\*/);
  // @ts-expect-error: its value is wanted
  throws(() => sql`${Promise.resolve(1)}`, /it is a promise: wait for it first/);
  throws(() => `select ${sql`1`}`, /Cannot join SQL to a string/);
  throws(() => sql.list("abc"), /it takes a list/);
  throws(() => sql.id("x".repeat(64)), /1 to 63 bytes/);
  throws(() => Sql.transaction(table, { retries: -1 }), /retries must be 0 or more/);
  throws(
    () => Sql.migrate([{ name: "a", up: table }, { name: "a", up: table }]),
    /name of its own/,
  );
  throws(() => Sql.sqlite(""), /give the path/);
  // @ts-expect-error: not a pool
  throws(() => Sql.postgres({ connect() {} }), /give a Pool/);
});

Deno.test("types follow rows, needs and errors", async () => {
  const Row = Schema.Struct({ n: Schema.Number });
  type Needs = Sql | Exception<SqlError>;
  const first: Eff<{ readonly n: number } | undefined, Needs> = Sql.first(sql`select 1 as n`, Row);
  // @ts-expect-error: there may be no row
  const _sure: Eff<{ readonly n: number }, Needs> = Sql.first(sql`select 1 as n`, Row);
  const inner = Sql.transaction(function* () {
    yield* Console.log("hi");
    return (yield* first)?.n;
  });
  const _typed: Eff<number | undefined, Needs | Console> = inner;
  // @ts-expect-error: it needs Console
  const _less: Eff<number | undefined, Needs> = inner;
  const plain = { name: "a", up: sql`select 1` };
  const _plain: Eff<string[], Needs> = Sql.migrate([plain]);
  // @ts-expect-error: so does this
  const _mixed: Eff<string[], Needs> = Sql.migrate([plain, { name: "b", up: inner }]);
  // @ts-expect-error: no handler for Sql
  await rejects(stack(Exception.tryCatch()).run(first), /Sql.first: it has no handler/);
  // @ts-expect-error: nor here
  createApp({ routes: [route("GET /", () => Sql.rows(sql`select 1`))] });
});

Deno.test("a loop can nest fragments without end, and a template is not confused by its last use", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  const deep = times(20_000).reduce((inner) => sql` ${inner}`, sql`${1}`);
  const select = (part: Parameters<typeof sql>[1]) => run(Sql.first(sql`select ${part} as n`));
  deepEqual([await select(2), await select(deep), await select(3)], [{ n: 2 }, { n: 1 }, { n: 3 }]);
});

Deno.test("an error in work that waited for the commit is reported, and the commit stands", async () => {
  const reported: unknown[] = [];
  const program = all(table, Sql.transaction(all(afterCommit(stop), afterCommit(add(2)), add(1))));
  const database = Sql.sqlite(":memory:");
  await stack(database).run(program, { report: (error) => reported.push(error) });
  match(`${reported}`, /the commit itself stands/);
  deepEqual(await runner(database)(saved), [1, 2]);
});

Deno.test("virtual time passes while a branch waits for the lock", async () => {
  const slow = (n: number) => Sql.transaction(all(Async.sleep(3_600_000), add(n)));
  const run = runner(Async.virtual(), Sql.sqlite(":memory:"));
  await run(all(table, par.map([1, 2], slow)));
  deepEqual(await run(saved), [1, 2]);
});

Deno.test("a request replays with no database, and its recording has no secret", async () => {
  const { recorder, record } = rig();
  const order = gen(function* () {
    yield* table;
    yield* Sql.transaction(par.all([
      add(1),
      ignored(Sql.transaction(all(add(2), add(2)))),
      Sql.transaction(all(add(3), afterCommit(add(4)))),
    ]));
    yield* Sql.run(sql`select ${Secret.of("open sesame")}, ${new Date(0)}, ${2n ** 60n}`);
    return json(yield* saved);
  });
  let opened = 0;
  const database = perApp(Sql.spec, () => (opened++, Sql.sqlite(":memory:")));
  const make = () =>
    createApp({
      middleware: [recorder],
      handlers: [database],
      routes: [route("GET /", () => order)],
    });
  const { body, file } = await record(make());
  equal(body, "[1,3,4]");
  deepEqual([await faithful(make(), file), opened], [[200, body], 1]);
  ok(file.includes("insert into t values ($1)") && !file.includes("open sesame"));
});

Deno.test("a stream that a transaction returns runs outside it, and holds no lock", async () => {
  const events = pipe(
    Stream.fromIterable([1, 2]),
    Stream.mapEffect((n) =>
      gen(function* () {
        yield* add(n);
        return { data: `${n}` };
      })
    ),
  );
  const app = createApp({
    handlers: [Sql.sqlite(":memory:")],
    middleware: [middleware((_, next) => Sql.transaction(next))],
    routes: [route("GET /", () => sse(events))],
  });
  await app.run(table);
  const response = await app.fetch(new Request("http://localhost/"));
  await app.run(add(3));
  match(await response.text(), /data: 2/);
  deepEqual(await app.run(saved), [1, 2, 3]);
});

Deno.test("two apps on one database share a rate limit through Store.sql", async () => {
  const database = Sql.sqlite(":memory:");
  const statuses = [];
  for (const _ of times(3)) {
    const app = createApp({
      handlers: [database, Store.sql()],
      middleware: [rateLimit({ limit: 2, windowMs: 600_000, key: () => "all" })],
      routes: [route("GET /", () => json(null))],
    });
    statuses.push((await app.fetch(new Request("http://localhost/"))).status);
  }
  deepEqual(statuses, [200, 200, 429]);
});

Deno.test("afterReply inside a transaction runs only if that commits", async () => {
  for (const around of [[], [middleware((_, next) => Sql.transaction(next))]]) {
    const app = createApp({
      handlers: [Sql.sqlite(":memory:")],
      middleware: around,
      routes: [route("GET /", function* () {
        yield* ignored(Sql.transaction(all(afterReply(add(1)), stop)));
        yield* Sql.transaction(afterReply(add(2)));
        return json(yield* saved);
      })],
    });
    await app.run(table);
    deepEqual(await (await app.fetch(new Request("http://localhost/"))).json(), []);
    await app.close();
    deepEqual(await app.run(saved), [2]);
  }
});

Deno.test("a handler listed in the app joins the route's transaction, and its errors have replies", async () => {
  const Orders = defineInterface("Orders", { place: op<(n: number) => unknown>() });
  const app = createApp({
    handlers: [
      perApp(Sql.spec, () => Sql.sqlite(":memory:")),
      Orders.handler({ place: (n) => add(n) }),
    ],
    routes: [route("GET /:n", function* ({ params }) {
      return json(yield* Sql.transaction(par.all([Orders.place(+params.n), Orders.place(0)])));
    })],
  });
  await app.run(table);
  const status = async (n: number) =>
    (await app.fetch(new Request(`http://localhost/${n}`))).status;
  deepEqual([await status(1), await status(2), await app.run(saved)], [200, 409, [0, 1]]);
});
