/** Plays a scenario against a real database, and writes down what the program itself saw. */
import { setImmediate } from "node:timers";
import {
  Async,
  Console,
  defineInterface,
  ensuring,
  err,
  Exception,
  type Exit,
  gen,
  type Handler,
  Log,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
  uninterruptible,
} from "@typelang/core";
import { defineSession, logger, session, timeout } from "@typelang/core/middleware";
import {
  afterReply,
  createApp,
  json,
  middleware,
  problem,
  redirect,
  type Reply,
  route,
  text,
} from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { call, crash } from "../../support/apps.ts";
import type { LAYERS, Scenario, Step } from "./scenario.ts";

/** A transaction, an attempt or a run of the route, as the program saw it end. */
export interface Part {
  readonly kind: "transaction" | "attempt" | "route" | "par" | "own ledger";
  succeeded: boolean;
  /** Whether another attempt came after it. */
  retried?: boolean;
}

/** A row or a ledger's entry, with the flash message and the mail that go with it. */
export interface Write {
  readonly id: number;
  readonly to: "table" | "ledger";
  readonly within: readonly Part[];
  /** Whether its next line ran. */
  acknowledged: boolean;
}

export interface Ledger {
  state: "open" | "committed" | "rolled back";
  running: number;
  readonly entries: number[];
}

export type Seen = Awaited<ReturnType<typeof play>>;

// deno-lint-ignore no-explicit-any -- the programs are built at random, so their needs are not known
type Any = Program<any, never>;

/** A transaction that lasts as long as its handler, for a database that `Sql` does not cover. */
const Book = defineInterface("Book", {
  enter: op<(id: number, slow: boolean) => void>({ kind: "undoable" }),
});
const Bank = defineInterface("Bank", { charge: op<() => void>() });
const Session = defineSession<{ user: string }>();

const turn = () => new Promise((resolve) => setImmediate(resolve));
const turns = async (count: number) => {
  while (count-- > 0) await turn();
};
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const cookieOf = (response: Response) => response.headers.getSetCookie()[0]?.split(";")[0];

const TIMEOUT_MS = 4;
/** A statement that takes about as long as a timeout, and one that loses a conflict. */
const SQL = {
  sqlite: { slow: sql``, conflict: sql`select 1` },
  postgres: {
    slow: sql`from pg_sleep(0.004)`,
    conflict: sql`select lose_conflict()`,
  },
};

export const SCHEMA = {
  sqlite: sql`create table t (n integer primary key)`,
  postgres: sql`create table t (n integer primary key);
    create function lose_conflict() returns void language plpgsql
      as $$ begin raise serialization_failure; end $$`,
};

export async function play(given: Scenario, database: Handler<Sql>, engine: keyof typeof SQL) {
  const writes: Write[] = [];
  const ledgers: Ledger[] = [];
  const faults: string[] = [];
  const logged: string[] = [];
  const mails: number[] = [];
  const counts = { charges: 0, conflicts: 0, chargedAgain: 0, audits: 0 };

  const ledger = Book.handlerWith({
    setup: () =>
      Resource.acquire((): Ledger => {
        ledgers.push({ state: "open", running: 0, entries: [] });
        return ledgers.at(-1)!;
      }, (own, exit) => {
        if (own.running > 0) faults.push("released under an operation");
        if (own.state !== "open") faults.push("released twice");
        own.state = "rolled back";
        if (exit.tag !== "Success") return;
        if (ledgers.indexOf(own) === given.failingCommit) crash("planted");
        own.state = "committed";
      }),
    operations: (own) => ({
      enter(id, slow) {
        if (own.state !== "open") faults.push("an operation ran after the release");
        own.entries.push(id);
        if (!slow) return;
        own.running++;
        return pause(TIMEOUT_MS).finally(() => own.running--);
      },
    }),
  });
  const bank = Bank.handler({ charge: () => pause(TIMEOUT_MS + counts.charges++ % 2 * -3) });

  const write = (to: Write["to"], within: readonly Part[], send: (id: number) => unknown) =>
    gen(function* () {
      const own: Write = { id: writes.length, to, within, acknowledged: false };
      writes.push(own);
      yield* send(own.id) as Any;
      own.acknowledged = true;
      yield* Session.flash(`${own.id}`);
      yield* afterReply(Async.try(() => void mails.push(own.id)));
    }) as Any;

  /** Runs `body` as a new part, which has succeeded if `around` yields no error. */
  const part = (
    kind: Part["kind"],
    within: readonly Part[],
    body: (within: readonly Part[]) => Any,
    around: (program: Any) => unknown,
  ) =>
    gen(function* () {
      let last: Part | undefined;
      const value = yield* around(gen(function* () {
        last = { kind, succeeded: false };
        return yield* body([...within, last]);
      })) as Any;
      if (last !== undefined) last.succeeded = value?.tag !== "Err" && !(value?.status >= 400);
      return value;
    }) as Any;

  const each = (steps: readonly Step[], last?: unknown) => (within: readonly Part[]) =>
    gen(function* () {
      for (const step of steps) yield* build(step, within);
      return last;
    }) as Any;

  const dropped = (program: Any) =>
    gen(function* () {
      yield* program;
    }) as Any;

  function build(step: Step, within: readonly Part[]): Any {
    const inTransaction = (last?: unknown) =>
      dropped(part("transaction", within, each(steps, last), Sql.transaction));
    const steps = "steps" in step ? step.steps : [];
    switch (step.kind) {
      case "row":
        return write("table", within, (id) => Sql.run(sql`insert into t values (${id})`));
      case "slow row":
        return write(
          "table",
          within,
          (id) =>
            Sql.first(
              sql`insert into t select cast(${id} as integer) ${SQL[engine].slow} returning n`,
            ),
        );
      case "entry":
      case "slow entry":
        return write("ledger", within, (id) => Book.enter(id, step.kind === "slow entry"));
      case "charge":
        return charge(within);
      case "pause":
        return Async.sleep(TIMEOUT_MS) as Any;
      case "fail":
        return Exception.fail({ tag: "Refused" }) as never;
      case "outage":
        return Exception.fail({ tag: "SqlUnavailable", message: "", uncertain: false }) as never;
      case "conflict":
        return gen(function* () {
          if (counts.conflicts++ < 2) yield* Sql.run(SQL[engine].conflict);
        }) as Any;
      case "throw":
        return gen(function* () {
          yield* Async.now();
          crash("planted");
        }) as never;
      case "transaction":
        return inTransaction();
      case "transaction that returns a problem":
        return inTransaction(problem(409));
      case "transaction that returns err":
        return inTransaction(err({ tag: "Refused" }));
      case "retry":
        return retried(steps, within);
      case "timeout":
        return pipe(each(steps)(within), Async.timeout(TIMEOUT_MS)) as Any;
      case "race":
        return par.race([each(steps)(within), Async.sleep(TIMEOUT_MS)]) as Any;
      case "catch":
        return pipe(each(steps)(within), Exception.catchAll(() => {})) as Any;
      case "uninterruptible":
        return uninterruptible(each(steps)(within));
      case "own ledger":
        return part("own ledger", within, each(steps), provide(ledger));
      case "par":
        return dropped(
          part(
            "par",
            within,
            (within) => par.map(steps, (one) => build(one, within)),
            (all) => all,
          ),
        );
    }
  }

  /** The parts in which a charge has begun, and those in which one never got its answer. */
  const [charged, unanswered] = [new Set<Part>(), new Set<Part>()];
  const charge = (within: readonly Part[]) =>
    pipe(
      gen(function* () {
        for (const part of within) charged.add(part);
        yield* Bank.charge();
      }),
      ensuring(({ tag }: Exit) => {
        if (tag !== "Cancelled") return;
        for (const part of within) if (charged.has(part)) unanswered.add(part);
      }),
    ) as Any;

  const retried = (steps: readonly Step[], within: readonly Part[]) =>
    gen(function* () {
      let before: Part | undefined;
      return yield* part("attempt", within, (within) => {
        if (unanswered.has(before!)) counts.chargedAgain++;
        if (before !== undefined) before.retried = true;
        before = within.at(-1);
        return each(steps)(within);
      }, Async.retry({ times: 1 }));
    }) as Any;

  const replies = {
    text: () => text("done"),
    jsx: () => <p>done</p>,
    redirect: () => redirect("/done"),
    stream: () => new Response("done"),
    problem: () => problem(409),
    status: () => text("Sold out", { status: 422 }),
  };
  const order = route(
    "POST /",
    () => part("route", [], each(given.steps, replies[given.end]()), (all) => all),
  );

  const after = (then: (reply: Reply, next: Program<Reply>) => unknown) =>
    middleware(function* (_, next) {
      return then(yield* next, next) as Reply;
    });
  const ifFailed = (instead: Reply) => after((reply) => reply.status < 400 ? reply : instead);
  const layers: Record<typeof LAYERS[number], () => unknown> = {
    "transaction": () => middleware((_, next) => Sql.transaction(next)),
    "ledger": () => middleware((_, next) => pipe(next, provide(ledger))),
    "ledger around a wrapped reply": () =>
      middleware(function* (_, next) {
        const wrapped = gen(function* () {
          return { reply: yield* next };
        });
        return (yield* pipe(wrapped, provide(ledger))).reply;
      }),
    "timeout": () => timeout(2 * TIMEOUT_MS),
    "own timeout": () =>
      middleware((_, next) =>
        pipe(next, Async.timeout(2 * TIMEOUT_MS), Exception.catchAll(() => text("Busy")))
      ),
    "throw": () => after(() => crash("planted")),
    "fail": () => after(() => Exception.fail({ tag: "Declined" })),
    "error page": () => ifFailed(text("Oh", { status: 400 })),
    "friendly page": () => ifFailed(text("Sorry")),
    "error redirect": () => ifFailed(redirect("/sorry")),
    "recover": () => ifFailed(text("recovered").asSuccess()),
    "run again": () => after((reply, next) => reply.status < 400 ? reply : next),
    "audit": () =>
      middleware(function* (_, next) {
        const reply = yield* next;
        yield* afterReply(Async.try(() => counts.audits++));
        return reply;
      }),
    "wait": () =>
      middleware(function* (_, next) {
        const reply = yield* next;
        yield* Async.compute(turn);
        return reply;
      }),
  };

  const store = Store.memory();
  const stack = given.layers.map((name) => layers[name]());
  const app = createApp({
    routes: [order],
    middleware: [
      logger({ format: "json" }),
      ...stack.toSpliced(given.sessionAt, 0, session(Session)),
    ] as unknown as [ReturnType<typeof session<{ user: string }>>],
    handlers: [
      Log.to(() => {}),
      Console.to((_, line) => logged.push(line)),
      store,
      database,
      bank,
      ledger,
    ],
    errors: {
      *Refused() {
        yield* Session.flash("sorry");
        return text("Refused", { status: 409 });
      },
      Declined: () => text("Declined", { status: 409 }),
    },
    ...given.interruption === "leaves, cancel" && { onDisconnect: "cancel" as const },
    onDefect: (error) => /planted/.test(`${error}`) || faults.push(`${error}`),
  });
  const reader = createApp({
    routes: [route("GET /", function* () {
      yield* Session.set({ user: "ada" });
      return json(yield* Session.takeFlashes());
    })],
    middleware: [session(Session)],
    handlers: [store, database],
  });

  await reader.run(Sql.run(sql`delete from t`));
  const cookie = given.signedIn ? cookieOf(await call(reader, "GET /")) : "";
  const client = new AbortController();
  const replying = call(app, "POST /", { cookie }, { signal: client.signal });
  const interrupted = turns(given.after).then(() => {
    if (given.interruption === "shutdown") return app.close({ graceMs: 1, deadlineMs: 30_000 });
    if (given.interruption !== "none") client.abort();
  }).catch(() => {});
  const response = await replying;
  const body = await response.text().catch(() => "broken");
  const committedByThen = ledgers.filter(({ state }) => state === "committed");
  await interrupted;
  await app.close();

  const asked = await call(reader, "GET /", { cookie: cookieOf(response) ?? cookie });
  const messages = await asked.json() as string[];
  const rows = (await reader.run(Sql.rows(sql`select n from t`))).map(({ n }) => n as number);
  return {
    ...counts,
    response,
    body,
    writes,
    rows,
    /** The first is the request's own. */
    ledgers,
    committedByThen,
    flashes: messages.filter((message) => message !== "sorry").map(Number),
    apologized: messages.includes("sorry"),
    mails,
    logged: logged.map((line) => JSON.parse(line).status as number | undefined),
    faults,
  };
}
