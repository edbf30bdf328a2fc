/** Handlers that are meant to last, when a `handlers` function gives them. */
import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { job, Jobs } from "@typelang/core/jobs";
import { defineSession, logger, session } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  afterReply,
  type App,
  createApp,
  json,
  middleware,
  route,
  text,
} from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store, Topics } from "@typelang/core/store";
import { answer, call, crash, defects } from "../support/apps.ts";
import { eventually } from "../support/wire.ts";
import assert from "node:assert/strict";
import { Async, Console, provide } from "@typelang/core";

const visit = route("POST /:shop", () =>
  Sql.transaction(function* () {
    yield* Sql.run(sql`create table if not exists visits (n integer primary key)`);
    return json(yield* Sql.first(sql`insert into visits default values returning n`));
  }));

function shops() {
  const path = Deno.makeTempDirSync();
  return {
    file: (shop: string) => `${path}${shop}.db`,
    /** SQLite removes its write-ahead log when the last connection closes. */
    open: () => [...Deno.readDirSync(path)].map(({ name }) => name).filter((n) => /-wal$/.test(n)),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

Deno.test("a SQLite handler that is made for one request closes with it", async () => {
  using folder = shops();
  await using app = createApp({
    routes: [visit],
    handlers: ({ path }) => [Sql.sqlite(folder.file(path))],
  });
  const all = await Promise.all(Array.from({ length: 20 }, () => answer(app, "POST /tea")));
  equal(new Set(all).size, 20);
  equal(await answer(app, "POST /tea"), '200 {"n":21}');
  deepEqual(folder.open(), []);
});

Deno.test("it closes after the session is saved, and after work that follows the reply", async () => {
  using folder = shops();
  const Session = defineSession<{ n: number }>();
  const enter = route("POST /:shop", function* () {
    yield* Session.set({ n: 1 });
    yield* afterReply(Store.increment("visits"));
    return json(null);
  });
  await using app = createApp({
    routes: [enter],
    middleware: [session(Session)],
    handlers: ({ path }) => [Sql.sqlite(folder.file(path)), Store.sql()],
  });
  equal(await answer(app, "POST /tea"), "200 null");
  await app.idle();
  deepEqual(folder.open(), []);
});

Deno.test("a job is not stored in a file that no worker reads", async () => {
  using folder = shops();
  const sent: string[] = [];
  const receipt = job("receipt", { input: Schema.String }, (shop) => void sent.push(shop));
  const buy = route("POST /:shop", function* ({ params }) {
    yield* Sql.transaction(receipt.enqueue(params.shop));
    return json(null);
  });
  const { seen, options } = defects();
  const app = createApp({
    routes: [buy],
    jobs: [receipt],
    handlers: (
      { path },
    ) => [Sql.sqlite(folder.file(path === "/tea" ? path : "/main")), Jobs.sqlite()],
    ...options,
  });
  const statuses = async (app: App) => {
    await using _ = app;
    const server = app.serve({ port: 0, onListen() {} });
    await server.ready;
    const all = [await answer(app, "POST /tea"), await answer(app, "POST /jam")];
    const accepted = all.filter((reply) => reply === "200 null").length;
    await eventually(() => sent.length === accepted);
    return [all.map((reply) => reply.slice(0, 3)), sent.splice(0).sort()];
  };
  deepEqual(await statuses(app), [["500", "200"], ["jam"]]);
  match(seen.join(), /^Cannot enqueue "receipt": .* into ".*tea.db" .* read ".*main.db"/);
  const own = app.with(Sql.sqlite(folder.file("/tea")));
  deepEqual(await statuses(own), [["200", "200"], ["jam", "tea"]]);
});

Deno.test("a SQLite handler that is given again stays open, and closes with the app", async () => {
  using folder = shops();
  const database = Sql.sqlite(folder.file("/tea"));
  const app = createApp({ routes: [visit], handlers: () => [database] });
  for (const n of [1, 2, 3]) equal(await answer(app, "POST /tea"), `200 {"n":${n}}`);
  deepEqual(folder.open(), ["tea.db-wal"]);
  await app.close();
  deepEqual(folder.open(), []);
});

Deno.test("a new handler in memory for each request is refused", async () => {
  const makers = {
    Store: () => Store.memory(),
    Topics: () => Topics.memory(),
    Sql: () => Sql.sqlite(":memory:"),
  };
  for (const [name, make] of Object.entries(makers)) {
    const { seen, options } = defects();
    match(
      await answer(createApp({ routes: [], handlers: () => [make()], ...options }), "GET /"),
      /^500/,
    );
    match(seen.join(), new RegExp(`new, empty ${name} .* outside the handlers function`));
  }
});

Deno.test("a store that is made once for each tenant keeps its data", async () => {
  const stores: Record<string, ReturnType<typeof Store.memory>> = {};
  const count = route("GET /:shop", function* () {
    return json((yield* Store.increment("visits")).count);
  });
  const app = createApp({
    routes: [count],
    handlers: ({ path }) => [stores[path] ??= Store.memory()],
  });
  const seen = [];
  for (const shop of "abacdea") seen.push(await answer(app, `GET /${shop}`));
  deepEqual(seen.map((reply) => reply.slice(4)).join(""), "1121113");
});

Deno.test("a choice of handlers that throws is one defect, logged by swapped-in handlers", async () => {
  const { seen, options } = defects();
  const lines: string[] = [];
  const app = createApp({
    ...options,
    routes: [route("GET /hello", () => text("hello"))],
    middleware: [logger({ color: false })],
    handlers: (): [] => crash("no tenant"),
  }).with(Async.virtual(), Console.to((_, line) => lines.push(line)));
  assert.equal((await call(app, "GET /hello")).status, 500);
  assert.deepEqual(seen, ["no tenant"]);
  assert.deepEqual(lines, ["1970-01-01T00:00:00.000Z 500 GET /hello 0 ms"]);
});

Deno.test("a middleware may keep a memory store for each shop, but not make one for each request", async () => {
  const count = route("POST /:shop", function* () {
    return json((yield* Store.increment("n")).count);
  });
  const errors: unknown[] = [];
  const around = (pick: (shop: string) => ReturnType<typeof Store.memory>) =>
    createApp({
      routes: [count],
      middleware: [middleware(({ path }, next) => provide(pick(path))(next))],
      onDefect: (error) => errors.push(error),
    });
  const stores: Record<string, ReturnType<typeof Store.memory>> = {};
  const keeping = around((shop) => stores[shop] ??= Store.memory());
  const answers = [];
  for (const shop of ["tea", "jam", "tea"]) answers.push(await answer(keeping, `POST /${shop}`));
  deepEqual(answers, ["200 1", "200 1", "200 2"]);
  equal((await call(around(() => Store.memory()), "POST /tea")).status, 500);
  match(`${errors}`, /make the handler once, outside the middleware$/);
});
