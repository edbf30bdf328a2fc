import assert from "node:assert/strict";
import { setImmediate } from "node:timers";
import * as fc from "fast-check";
import {
  Async,
  Console,
  defineInterface,
  Exception,
  gen,
  op,
  pipe,
  type Program,
  provide,
  Resource,
  uninterruptible,
} from "@typelang/core";
import { defineSession, logger, session, timeout } from "@typelang/core/middleware";
import {
  createApp,
  json,
  middleware,
  redirect,
  type Reply,
  route,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { call, crash } from "../support/apps.ts";
import { eventually } from "../support/wire.ts";

const Db = defineInterface("Db", { write: op<(attempt: number, slow: boolean) => void>() });
const Session = defineSession<{ user: string }>();

const turn = () => new Promise((resolve) => setImmediate(resolve));
const turns = async (count: number) => {
  while (count-- > 0) await turn();
};

const LAYERS = [
  "provide",
  "provide and wrap",
  "timeout",
  "own timeout",
  "throw",
  "fail",
  "error page",
  "error redirect",
  "recover",
  "retry",
  "wait",
] as const;

const scenario = fc.record({
  layers: fc.array(fc.constantFrom(...LAYERS), { maxLength: 5 }),
  sessionAt: fc.nat(5),
  signedIn: fc.boolean(),
  /** Each attempt takes the next of these. */
  attempts: fc.array(
    fc.record({
      end: fc.constantFrom("text", "text", "jsx", "redirect", "stream", "fail", "throw"),
      slow: fc.boolean(),
      own: fc.boolean(),
      shielded: fc.boolean(),
    }),
    { minLength: 1, maxLength: 2 },
  ),
  failingCommit: fc.option(fc.nat(2), { freq: 2 }),
  slowOpen: fc.option(fc.nat(2), { freq: 2 }),
  leavesAfter: fc.option(fc.nat(8), { freq: 2 }),
  onDisconnect: fc.constantFrom("cancel", "finish"),
});
type Scenario = typeof scenario extends fc.Arbitrary<infer T> ? T : never;

interface Transaction {
  state: "open" | "committed" | "rolled back";
  running: number;
  readonly writes: number[];
}

function shop(given: Scenario) {
  const transactions: Transaction[] = [];
  const faults: string[] = [];
  const logged: string[] = [];
  let [attempts, opening] = [0, 0];

  const database = Db.handlerWith({
    setup: () =>
      Resource.acquire(() =>
        gen(function* () {
          opening++;
          if (given.slowOpen === transactions.length) yield* Async.await(() => turns(4));
          opening--;
          const made: Transaction = { state: "open", running: 0, writes: [] };
          transactions.push(made);
          return made;
        }), (made, exit) => {
        if (made.running > 0) faults.push("released under an operation");
        if (made.state !== "open") faults.push("released twice");
        made.state = "rolled back";
        if (exit.tag !== "Success") return;
        if (transactions.indexOf(made) === given.failingCommit) crash("planted");
        made.state = "committed";
      }),
    operations: (made) => ({
      write(attempt, slow) {
        const statement = () => {
          if (made.state !== "open") faults.push("an operation ran after the release");
          made.writes.push(attempt);
        };
        statement();
        if (!slow) return;
        made.running++;
        return turns(3).then(statement).finally(() => made.running--);
      },
    }),
  });

  const order = route("POST /", () =>
    gen(function* () {
      const attempt = attempts++;
      const { end, slow, own, shielded } = given.attempts[attempt % given.attempts.length];
      const work = gen(function* () {
        yield* Session.flash(`placed ${attempt}`);
        yield* Db.write(attempt, slow);
        if (end === "fail") yield* Exception.fail({ tag: "Refused" });
        if (end === "throw") crash("planted");
        const done = `done ${attempt}`;
        if (end === "redirect") return redirect(`/${done}`);
        return end === "text" ? text(done) : end === "jsx" ? <p>{done}</p> : new Response(done);
      });
      const scoped = (own ? pipe(work, provide(database)) : work) as typeof work;
      return yield* shielded ? uninterruptible(scoped) : scoped;
    }));

  const after = (then: (reply: Reply, next: Program<Reply>) => unknown) =>
    middleware((_, next) =>
      gen(function* () {
        return then(yield* next, next) as Reply;
      })
    );
  const layers = {
    "provide": () => middleware((_, next) => pipe(next, provide(database))),
    "provide and wrap": () =>
      middleware((_, next) =>
        gen(function* () {
          const wrapped = gen(function* () {
            return { reply: yield* next };
          });
          return (yield* pipe(wrapped, provide(database))).reply;
        })
      ),
    "timeout": () => timeout(100),
    "own timeout": () =>
      middleware((_, next) =>
        pipe(next, Async.timeout(50), Exception.catchAll(() => text("Busy", { status: 503 })))
      ),
    "throw": () => after(() => crash("planted")),
    "fail": () => after(() => Exception.fail({ tag: "Refused" })),
    "error page": () => after((reply) => reply.status < 400 ? reply : text("Oh", { status: 400 })),
    "error redirect": () => after((reply) => reply.status < 400 ? reply : redirect("/sorry")),
    "recover": () => after((reply) => reply.status < 400 ? reply : text("recovered")),
    "retry": () => after((reply, next) => reply.status < 400 ? reply : next),
    "wait": () =>
      after((reply) =>
        gen(function* () {
          yield* Async.await(turn);
          return reply;
        })
      ),
  };

  const store = Store.memory();
  const stack: unknown[] = given.layers.map((name) => layers[name]());
  const app = createApp({
    routes: [order],
    middleware: [
      logger({ format: "json" }),
      ...stack.toSpliced(given.sessionAt, 0, session(Session)),
    ] as unknown as [ReturnType<typeof session<{ user: string }>>],
    handlers: [Async.virtual(), Console.to((_, line) => logged.push(line)), store, database],
    errors: { Refused: () => text("Refused", { status: 409 }) },
    onDisconnect: given.onDisconnect as "cancel" | "finish",
    onDefect: (error) => /planted/.test(`${error}`) || faults.push(`${error}`),
  });
  const flashes = route("GET /", () =>
    gen(function* () {
      yield* Session.set({ user: "ada" });
      return json(yield* Session.takeFlashes());
    }));
  const reader = createApp({
    routes: [flashes],
    middleware: [session(Session)],
    handlers: [Async.virtual(), store],
  });
  const settled = () => opening === 0 && transactions.every(({ state }) => state !== "open");
  return { app, reader, transactions, faults, logged, settled };
}

const cookieOf = (response: Response) => response.headers.getSetCookie()[0]?.split(";")[0];

Deno.test("commit, session and reply agree, under any stack and any way of ending", async () => {
  const seen = { done: 0, rolledBack: 0, recovered: 0, left: 0, timedOut: 0 };
  const property = fc.asyncProperty(scenario, async (given) => {
    const { app, reader, transactions, faults, logged, settled } = shop(given);
    const cookie = given.signedIn ? cookieOf(await call(reader, "GET /")) : "";
    const client = new AbortController();
    const replying = call(app, "POST /", { cookie }, { signal: client.signal });
    if (given.leavesAfter !== null) turns(given.leavesAfter).then(() => client.abort());
    const response = await replying;
    const body = await response.text().catch(() => "broken");
    const committedByThen = transactions.filter(({ state }) => state === "committed");
    await eventually(settled);
    await turns(4);
    const saved: string[] = await (await call(reader, "GET /", {
      cookie: cookieOf(response) ?? cookie,
    })).json();

    assert.deepEqual(faults, []);
    const holding = (attempt: number) => transactions.find((t) => t.writes.includes(attempt))!;
    const done = /done(?: |%20)(\d+)/.exec(body + response.headers.get("location"))?.[1];
    if (done !== undefined) {
      assert.ok(committedByThen.includes(holding(Number(done))), "a success was not committed");
      assert.ok(saved.includes(`placed ${done}`), "a success was not saved");
    }
    for (const message of saved) {
      assert.equal(holding(Number(message.slice(7))).state, "committed", "a rollback was saved");
    }
    const worked = done !== undefined || body === "recovered";
    assert.equal(transactions[0]?.state === "committed", worked, "the request's own transaction");
    if (!worked) assert.deepEqual(saved, []);
    if (given.onDisconnect === "finish") assert.notEqual(response.status, 499);
    assert.deepEqual(
      logged.map((line) => JSON.parse(line).status ?? 499),
      logged.length === 0 && response.status === 499 ? [] : [response.status],
    );

    seen.done += Number(done !== undefined);
    seen.rolledBack += Number(!worked);
    seen.recovered += Number(body === "recovered");
    seen.left += Number(response.status === 499);
    seen.timedOut += Number(response.status === 504);
  });
  await fc.assert(property, { seed: 12, numRuns: 600 });
  for (const [ending, count] of Object.entries(seen)) assert.ok(count >= 5, `${count} ${ending}`);
});
