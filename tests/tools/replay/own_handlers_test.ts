/** The test's own handlers answer what the recording cannot. */
import {
  deepStrictEqual as deepEqual,
  match,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, defineInterface, type Eff, gen, op, par, Random, Resource } from "@typelang/core";
import { defineSession, logger, session, timeout } from "@typelang/core/middleware";
import { replay } from "@typelang/core/replay";
import { createApp, json, perApp, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { QUIET, rig } from "./rig.ts";

const Bank = defineInterface("Bank", { ask: op<(what: string) => string>() });
const Visit = defineSession<{ paid: number }>();
const { recorder, record } = rig();

const live: string[] = [];
const bank = Bank.handler({
  ask(what) {
    live.push(what);
    if (what === "typo") throw new Error("No such call");
    return what === "slow" ? new Promise<string>(() => {}) : `live ${what}`;
  },
});
const standIn = Bank.handler({
  ask: (what) => Async.await(() => Promise.resolve(`given ${what}`)),
});

type Work = Eff<unknown, typeof Bank.spec | typeof Visit.spec | Async | Random>;
const appOf = (work: (check: Work) => Work, mended: boolean) =>
  createApp({
    routes: [route("GET /", function* () {
      const check = gen(function* () {
        const found = yield* Bank.ask("find");
        if (!mended) throw new Error("The bug");
        return found;
      });
      return json([yield* work(check)]);
    })],
    middleware: [recorder, logger(), timeout(60_000), session(Visit)],
    handlers: [...QUIET.handlers, bank],
    onDefect: QUIET.onDefect,
  });

/** Records the bug, sees that a replay still has it, and replays the correction. */
async function mend(work: (check: Work) => Work, options = {}, init?: RequestInit) {
  const { file } = await record(appOf(work, false), "/", init);
  live.length = 0;
  const again = await replay(appOf(work, false), file, options);
  deepEqual([again.response.status, again.divergence, again.stoppedAt], [
    500,
    undefined,
    undefined,
  ]);
  const { failure, divergence, defects, response, stoppedAt } = await replay(
    appOf(work, true),
    file,
    options,
  );
  deepEqual([defects, live], [[], []]);
  if (stoppedAt === undefined) deepEqual([failure, divergence], [undefined, undefined]);
  else match(`${failure}`, /Cannot tell .* has no answer to .* Add .* to the test's handlers/);
  return [response.status, stoppedAt ?? await response.text()];
}

const paying = (check: Work): Work =>
  gen(function* () {
    yield* Resource.acquire(() => Bank.ask("lock"), () => Bank.ask("unlock"));
    yield* check;
    yield* Async.sleep(5);
    yield* Random.uuid();
    return [yield* Bank.ask("pay"), yield* Bank.ask("mail")];
  });

Deno.test("the replay stops, and fails, at the first new call that nothing answers", async () => {
  deepEqual(await mend(paying), [499, 'Bank.ask("pay")']);
});

Deno.test("handlers that are given answer what comes after the failure, and nothing before", async () => {
  deepEqual(await mend(paying, { handlers: [standIn] }), [200, '[["given pay","given mail"]]']);
  deepEqual(await mend((check) => check, { handlers: [standIn] }), [200, '["live find"]']);
});

Deno.test("a given handler is set up once, and released", async () => {
  const events: string[] = [];
  const held = Bank.handlerWith({
    setup: () => Resource.acquire(() => events.push("open"), () => void events.push("close")),
    operations: () => ({ ask: (what) => `${events.push(what)}` }),
  });
  await mend(paying, { handlers: [held] });
  deepEqual(events, ["open", "pay", "mail", "close"]);
});

Deno.test("a branch that the failure cancelled goes on", async () => {
  const both = (check: Work): Work => par.all([Bank.ask("slow"), check]);
  deepEqual(await mend(both), [499, 'Bank.ask("slow")']);
  deepEqual(await mend(both, { handlers: [standIn] }), [200, '[["given slow","live find"]]']);
});

Deno.test("a session is started or saved without help", async () => {
  const noting = (check: Work): Work =>
    gen(function* () {
      yield* Visit.modify(({ paid = 0 }) => ({ paid: paid + 1 }));
      yield* check;
      return (yield* Visit.get()).paid;
    });
  deepEqual(await mend(noting), [200, "[1]"]);

  let mended = true;
  const app = appOf((check) => noting(mended ? Async.now() : check), false);
  const cookie = (await record(app)).headers.get("set-cookie")!.split(";")[0];
  mended = false;
  const { file } = await record(app, "/", { headers: { cookie } });
  const { response, divergence } = await replay(appOf(noting, true), file);
  deepEqual([divergence, await response.text()], [undefined, "[2]"]);
});

Deno.test("a function given to Async is not called past the failure", async () => {
  const awaiting = (check: Work): Work =>
    gen(function* () {
      yield* check;
      yield* Async.compute(() => Promise.resolve(live.push("charged")));
    });
  deepEqual(await mend(awaiting), [499, "Async.await(<a function>)"]);
});

Deno.test("a step that differs or threw goes to the handler, and the others keep their answers", async () => {
  const calling = (...calls: string[]) =>
    appOf(() =>
      gen(function* () {
        const answers = [];
        for (const what of calls) answers.push(yield* Bank.ask(what));
        return answers;
      }), true);
  const { file } = await record(calling("a", "b", "typo"));
  const handlers = [standIn];
  const answers = async (calls: string[], options = {}) => {
    const { failure, response } = await replay(calling(...calls), file, { handlers, ...options });
    equal(failure, undefined);
    return (await response.json())[0];
  };
  deepEqual(await answers(["a", "b", "typo"]), ["live a", "live b", "given typo"]);
  deepEqual(await answers(["x", "b", "right"]), ["given x", "live b", "given right"]);
  deepEqual(await answers(["new", "a", "b", "typo"]), [
    "given new",
    "live a",
    "live b",
    "given typo",
  ]);
  const early = await replay(calling("new", "a", "b"), file, { handlers });
  match(`${early.failure}`, /Cannot tell.*perhaps before the place where it failed/);
  deepEqual(await answers(["a", "b"], { stale: [3], status: 200 }), ["given a", "live b"]);
  await rejects(replay(calling(), file, { stale: [99] }), /a stale step must be/);

  const { divergence } = await replay(calling("a", "b", "right"), file);
  match(divergence!.message, /"typo".*"right"/);
  const { failure, repeated } = await replay(calling("a", "b", "typo"), file);
  equal(repeated, 5);
  match(failure!.message, /Step 5 threw Error: No such call .* Add a handler for Bank/);
});

Deno.test("a transaction that was rolled back now commits, and the app's database never opens", async () => {
  let opened = 0;
  const shop = (mended: boolean) =>
    createApp({
      routes: [route("GET /", () =>
        Sql.transaction(function* () {
          const row = yield* Sql.first(sql`select ${7} as n`);
          return json(mended ? row : Object(row).missing.n);
        }))],
      middleware: [recorder],
      handlers: [perApp(Sql.spec, () => (opened++, Sql.sqlite(":memory:")))],
      onDefect: QUIET.onDefect,
    });
  await using broken = shop(false);
  const { file } = await record(broken);
  match(`${(await replay(shop(true), file)).failure}`, /Sql.commit.* Add a handler for Sql/);
  using empty = Sql.sqlite(":memory:");
  const { response, divergence } = await replay(shop(true), file, { handlers: [empty] });
  deepEqual([divergence, await response.json(), opened], [undefined, { n: 7 }, 1]);
});

type Query = ReturnType<typeof sql>;

Deno.test("a new query that finds nothing cannot show that the fault after it has gone", async () => {
  const notes = Sql.run(sql`create table notes (body text)`);
  const guarded = (guard?: (query: Query) => Eff<unknown, Sql>, query?: Query) =>
    createApp({
      routes: [route("GET /", function* () {
        if (guard === undefined) throw new Error("The bug");
        return json([yield* guard(query!)]);
      })],
      middleware: [recorder],
      handlers: [perApp(Sql.spec, () => Sql.sqlite(":memory:"))],
      onDefect: QUIET.onDefect,
    });
  await using broken = guarded();
  const { file } = await record(broken);
  const cases = [
    [Sql.first, sql`select body from notes`],
    [Sql.rows, sql`select body from notes`],
    [Sql.rows, sql`select count(*) as n, max(body) as last from notes`],
    [Sql.run, sql`update notes set body = 'b'`],
  ] as const;
  for (const [guard, query] of cases) {
    const failureWith = async (options: Parameters<typeof replay>[2]) => {
      using empty = Sql.sqlite(":memory:");
      const app = guarded(guard as never, query);
      return (await replay(app, file, { handlers: [empty], ...options })).failure;
    };
    match(`${await failureWith({ seed: notes })}`, /Cannot tell.*found nothing for Sql.*seed/);
    equal(await failureWith({ seed: notes, status: 200 }), undefined);
    const seed = gen(function* () {
      yield* notes;
      yield* Sql.run(sql`insert into notes values ('a')`);
    });
    equal(await failureWith({ seed }), undefined);
  }
});

Deno.test("an operation of the app's own finds nothing if its handler only looked", async () => {
  const Post = defineInterface("Post", { next: op<() => unknown>() });
  const appWith = (mended: boolean) =>
    createApp({
      routes: [route("GET /", function* () {
        if (!mended) throw new Error("The bug");
        return json([yield* Post.next()]);
      })],
      middleware: [recorder],
      handlers: [Post.handler({ next: () => "live" })],
      onDefect: QUIET.onDefect,
    });
  const { file } = await record(appWith(false));
  const looks = Post.handler({ next: () => Store.get("next") });
  const { failure } = await replay(appWith(true), file, { handlers: [looks] });
  match(`${failure}`, /found nothing for Post.next/);
  const sends = Post.handler({ next() {} });
  equal((await replay(appWith(true), file, { handlers: [sends] })).failure, undefined);
});
