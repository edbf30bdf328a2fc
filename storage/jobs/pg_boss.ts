/** The queue in pg-boss's tables. pg-boss makes and upgrades them, and `Sql` does the rest. */
import {
  afterCommit,
  chain,
  control,
  fail,
  inNoTime,
  toHandler,
  toRecipe,
} from "../../runtime/kernel.ts";
import type { Handler, Program } from "../../runtime/mod.ts";
import { unavailable } from "../sql/errors.ts";
import { op as sql } from "../sql/operations.ts";
import { transaction } from "../sql/transaction.ts";
import {
  type Claim,
  type Entry,
  type Held,
  type JobFilter,
  type JobId,
  jobsHandler,
  type Look,
  settingsOf,
  TICK_KEY,
  ticketsOf,
  type WorkOptions,
} from "./operations.ts";
import { statementsIn } from "./pg_statements.ts";
import { queries } from "./queries.ts";
import { type Roster, rosterOf } from "./roster.ts";
import { shared } from "./shared.ts";

/**
 * A started `PgBoss`, of version 12.40 or later.
 * @internal
 */
export interface PgBoss {
  createQueue(name: string, options: { policy: "exclusive" }): Promise<unknown>;
  getDb(): { executeSql(text: string, values?: unknown[]): Promise<unknown> };
  schemaVersion(): Promise<number | null>;
}

/** @internal */
export interface PgBossOptions extends WorkOptions {
  /** The PostgreSQL schema that pg-boss was told to use. The default is `pgboss`, as is its own. */
  readonly schema?: string;
}

/** The version of the tables that pg-boss 12.40 makes. */
const OLDEST_TABLES = 48;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

const tooOld = () =>
  new TypeError("Cannot use Jobs.pgBoss: give a started PgBoss, of version 12.40 or later");

/** Waits for a call that pg-boss makes on its own connections. */
function call<T>(action: () => Promise<T>): Program<T> {
  const failed = (cause: Error) => {
    if (cause?.name === "AssertionError" || cause instanceof TypeError) throw cause;
    return fail(unavailable("pg-boss", cause?.message || `${cause}`));
  };
  return inNoTime(control((fiber) => fiber.await(action().catch(failed))));
}

const { rows, changed } = queries();
const ifFound = (text: string, { name, id }: JobId): Program<boolean> =>
  control(() => UUID.test(id) && changed(text, name, id));
const valuesOf = ({ name, state, olderThanMs }: JobFilter) =>
  [name, state, olderThanMs].map((value) => value ?? null);

/** Every statement locks its rows in the order given, so two of them cannot deadlock. */
const inOrder = <T extends Held>(claims: readonly T[]) =>
  claims.toSorted((a, b) => a.id < b.id ? -1 : 1);

const checked: Program<void> = chain(sql.dialect(), (dialect: string) => {
  if (dialect === "postgres") return;
  throw new TypeError("Cannot use Jobs.pgBoss: the database is SQLite, so use Jobs.sqlite");
});

export function pgBossJobs(
  boss: PgBoss,
  options: PgBossOptions = {},
): Handler<never, never, never> {
  if (typeof boss?.schemaVersion !== "function" || typeof boss.getDb !== "function") throw tooOld();
  const { schema = "pgboss" } = options;
  if (!/^[a-z_]\w*$/i.test(schema)) {
    throw new TypeError(`Cannot use Jobs.pgBoss: "${schema}" is not the name of a schema`);
  }
  const given = settingsOf("use Jobs.pgBoss", options, 10_000);
  const settings = { ...given, knownMs: given.idlePollMs };
  const statements = statementsIn(schema);

  /** The work that is needed once for a name. It is tried again if it fails. */
  const preparing = new Map<string, Promise<void>>();
  const prepared = new Set<string>();
  const once = (name: string, work: () => Promise<unknown>): Promise<void> => {
    if (!preparing.has(name)) {
      const done = work().then(() => void prepared.add(name));
      done.catch(() => preparing.delete(name));
      preparing.set(name, done);
    }
    return preparing.get(name)!;
  };
  const checkVersion = () =>
    once("", async () => {
      if ((await boss.schemaVersion() ?? 0) < OLDEST_TABLES) throw tooOld();
    });
  const makeQueue = (name: string) =>
    once(name, async () => {
      await checkVersion();
      await boss.createQueue(name, { policy: "exclusive" });
      await boss.getDb().executeSql(statements.upgrade, [name]);
    });

  /**
   * A serializable transaction cannot see a queue that is made after it began, so the app's are
   * made before its first program. If that fails, each is made when it is used.
   */
  const declared = new WeakMap<Roster, unknown>();
  const declare = control((fiber) => {
    const roster = rosterOf(fiber);
    if (roster === undefined) return undefined;
    if (!declared.has(roster)) {
      const all = roster.jobs.keys().map(makeQueue);
      const made = Promise.allSettled(all).then(() => void declared.set(roster, undefined));
      declared.set(roster, call(() => made));
    }
    return declared.get(roster);
  });

  function* ready(name: string) {
    yield* checked;
    if (!prepared.has(name)) yield* call(() => makeQueue(name));
  }

  /** For jobs that have no twin to be merged into. Yields their ids. */
  const insertAll = (
    given: readonly (readonly [name: string, entry: Entry])[],
  ): Program<string[]> => {
    const jobs = given.map(([name, { payload, delayMs: delay, key }]) => (
      { id: crypto.randomUUID(), name, payload, delay, key }
    ));
    return chain(
      changed(statements.enqueueNew, JSON.stringify(jobs)),
      () => jobs.map(({ id }) => id),
    );
  };
  const insertOne = shared({ writes: true }, insertAll);

  function* insert(name: string, entry: Entry) {
    const { payload, delayMs, key, sooner = false } = entry;
    yield* ready(name);
    if (key === undefined) return yield* insertOne([name, entry]);
    const values = [name, payload, delayMs, key, sooner];
    const [{ id }] = yield* rows<{ id: string }>(statements.enqueueKeyed, ...values);
    if (sooner) {
      // Inside a serializable transaction, this search would conflict with every other enqueue.
      yield* afterCommit(changed(statements.hurry, name, key, delayMs)) as Program<void>;
    }
    return id;
  }

  /** Ends a claim by the statement `text`. A job that was cancelled is deleted. */
  function* release(claim: Held, text: string, ...values: unknown[]) {
    if (yield* changed(text, ticketsOf([claim]), ...values)) return true;
    yield* changed(statements.remove, ticketsOf([claim]));
    return false;
  }

  const handler = jobsHandler({
    *settings() {
      yield* checked;
      if (!prepared.has("")) yield* call(checkVersion);
      return settings;
    },
    enqueue: ({ name }, entry) => insert(name, entry),
    *enqueueNew({ name }, entries) {
      yield* ready(name);
      yield* insertAll(entries.map((entry) => [name, entry]));
    },
    *schedule(schedules, minute) {
      const names = schedules.map(({ name }) => name);
      for (const name of names) yield* ready(name);
      if (names.length > 0) yield* changed(statements.schedule, JSON.stringify(schedules), minute);
      return yield* rows<{ name: string; tick: number }>(
        statements.unschedule,
        JSON.stringify(names),
      );
    },
    *tick({ name, text }, minute, payload) {
      yield* ready(name);
      yield* transaction(function* () {
        if (!(yield* changed(statements.tick, name, text, minute))) return;
        yield* insert(name, { payload, key: TICK_KEY, delayMs: 0 });
      }, { isolation: "read committed" }) as Program<void>;
    },
    *claim(wants, early, brief) {
      const largest = Math.max(...wants.map(({ room }) => room));
      const values = [JSON.stringify(wants), early, settings.leaseMs, largest, wants.length];
      if (brief === true) {
        return { claims: yield* rows<Claim>(statements.claim, ...values), lost: [], dueInMs: null };
      }
      const [{ look }] = yield* rows<{ look: string }>(statements.look, ...values);
      return JSON.parse(look) as Look;
    },
    takeOver: (lost) => rows(statements.takeOver, JSON.stringify(inOrder(lost)), settings.leaseMs),
    renew: (claims) => rows(statements.renew, ticketsOf(inOrder(claims)), settings.leaseMs),
    succeed: (claims) => changed(statements.remove, ticketsOf(inOrder(claims))),
    fail: (claim, error, waitMs) => release(claim, statements.fail, error, waitMs),
    *handBack(claim) {
      yield* release(claim, statements.handBack);
    },
    list: (filter, limit, order) => rows(statements.list[order], ...valuesOf(filter), limit),
    count: (filter) => rows(statements.count, ...valuesOf(filter)),
    retry: (job) => ifFound(statements.retry, job),
    discard: (job) => ifFound(statements.discard, job),
    // A job that goes back to waiting between the first two statements is found by the third.
    *cancel(job) {
      return (yield* ifFound(statements.cancelWaiting, job)) ||
        (yield* ifFound(statements.cancelRunning, job)) ||
        (yield* ifFound(statements.cancelWaiting, job));
    },
  });
  return toHandler({ ...toRecipe(handler), setup: () => declare });
}
