/** The queue as a table in the app's SQLite file, which several processes on one machine may share. */
import { afterCommit, chain, toHandler } from "../../runtime/kernel.ts";
import { gen, type Handler, type Program, provide } from "../../runtime/mod.ts";
import { op as sql } from "../sql/operations.ts";
import { sqlite } from "../sql/sqlite/engine.ts";
import { transaction } from "../sql/transaction.ts";
import {
  type Claim,
  type Entry,
  type Held,
  type JobFilter,
  jobsHandler,
  type Lost,
  type Methods,
  type Row,
  settingsOf,
  TICK_KEY,
  ticketsOf,
  type WorkOptions,
} from "./operations.ts";
import { clock, queries } from "./queries.ts";

/**
 * Version 1. A job that succeeds is deleted. Times are in ms since 1970.
 *
 * - `at` is when a waiting job is due and when a failed one failed, by `Async`, or when a running
 *   one's lease ends, by the machine's clock.
 * - `ticket` is 0 until it has started, and then the time of its latest claim.
 * - `key` has a `+` before it until it has started, so the one index allows one job of each kind.
 * - `error`, while it runs, is the number of its crashes in a row, or `cancelled`.
 *
 * A row of ticks is named by the job, a space, and its schedule.
 */
const [JOBS, TICKS] = ["typelang_jobs_v1", "typelang_job_ticks_v1"];
const CREATE = `
  create table if not exists ${JOBS} (
    id text primary key default (lower(hex(randomblob(16)))), name text not null,
    payload text not null, key text, state text not null default 'waiting', at integer not null,
    attempt integer not null default 0, ticket integer not null default 0, error text);
  create index if not exists ${JOBS}_due on ${JOBS} (name, state, at);
  create unique index if not exists ${JOBS}_key on ${JOBS} (name, key)
    where key is not null and state <> 'failed';
  create table if not exists ${TICKS} (name text primary key, tick integer not null);
  update or ignore ${JOBS} set key = '+' || key
    where key is not null and state <> 'failed' and ticket = 0 and key not like '+%'`;

const WITH_KEY = "key is not null and state <> 'failed'";
const ENQUEUE = `insert into ${JOBS} (id, name, payload, key, at) values ($1, $2, $3, '+' || $4, $5)
  on conflict (name, key) where ${WITH_KEY} do update
    set at = iif($6, min(at, $5), at), payload = iif($4 = '${TICK_KEY}', $3, payload)
  returning id`;
const HURRY = `update ${JOBS} set at = $3
  where name = $1 and key = $2 and ${WITH_KEY} and +state = 'waiting' and +at > $3`;
const UNSTARTED = `select id from ${JOBS} where name = $1 and key = '+' || $2 and ${WITH_KEY}`;

const TICK = `insert into ${TICKS} values ($1, $2)
  on conflict (name) do update set tick = $2 where tick < $2`;
const ROW_OF_TICKS = "(value ->> 'name') || ' ' || (value ->> 'text')";
const SCHEDULE = `insert or ignore into ${TICKS} select ${ROW_OF_TICKS},
  coalesce((select tick from ${TICKS} where name = value ->> 'name'), -$2) from json_each($1)`;
const UNSCHEDULE =
  `delete from ${TICKS} where name not in (select ${ROW_OF_TICKS} from json_each($1))`;

/** The waiting jobs of `name` that are due by `$2`, and whose key no started job holds. */
const claimable = (name: string) =>
  `from ${JOBS} as own where name = ${name} and state = 'waiting' and at <= $2
    and (key is null or key not like '+%' or not exists (select 1 from ${JOBS}
      where name = own.name and key = substr(own.key, 2) and ${WITH_KEY}))`;
const PEEK = `select wanted.value as name, exists (select 1 ${claimable("wanted.value")}) as due,
    (select min(at) from ${JOBS} where name = wanted.value and state = 'waiting' and at > $2) as next,
    (select min(at) from ${JOBS} where name = wanted.value and state = 'running') as lease
  from json_each($1) as wanted`;
const CRASHES = "coalesce(cast(error as integer), 0) as crashes";
const CANCELLED = "error is 'cancelled'";
const CLAIMED = `returning name, id, payload, attempt, ticket, key, ${CRASHES}`;
const CLAIM = `update ${JOBS} set state = 'running', at = $4, attempt = attempt + 1,
    ticket = max(ticket + 1, $5), key = ltrim(key, '+'), error = null
  where rowid in (select rowid ${claimable("$1")} order by at, rowid limit $3) ${CLAIMED}`;
const LOST = `select name, id, ticket, attempt, ${CRASHES}, ${CANCELLED} as cancelled from ${JOBS}
  where name in (select value from json_each($1)) and state = 'running' and at <= $2
  order by at, rowid`;
const TAKE_OVER = `update ${JOBS} set at = $3, ticket = max(ticket + 1, $2),
    attempt = given.value ->> 'attempt', error = given.value ->> 'crashes'
  from (select value from json_each($1)) as given
  where id = given.value ->> 'id' and ticket = given.value ->> 'ticket' and state = 'running'
    and at <= $2 and not ${CANCELLED} ${CLAIMED}`;
const HELD = `where state = 'running' and id in (select value ->> 'id' from json_each($1))
  and (id, ticket) in (select value ->> 'id', value ->> 'ticket' from json_each($1))`;

const SINCE = "iif(state = 'running', ticket, at)";
const MATCHING = `from ${JOBS} where name = coalesce($1, name) and state = coalesce($2, state)
  and ($3 is null or ${SINCE} <= $3)`;
const ONE = "where name = $1 and id = $2 and state";
const RETRY = `update or ignore ${JOBS} as own set state = 'waiting', at = $3 ${ONE} = 'failed'
  and not exists (select 1 from ${JOBS} where name = $1 and key = '+' || own.key and ${WITH_KEY})`;

const { rows, changed } = queries(sql.ensure(CREATE));
const atomically = <T>(body: () => Generator<unknown, T, never>): Program<T> =>
  transaction(body, {});
const newId = () => crypto.randomUUID().replaceAll("-", "");

const checked: Program<void> = chain(sql.dialect(), (dialect: string) => {
  if (dialect === "sqlite") return;
  throw new TypeError("Cannot use Jobs.sqlite: the database is PostgreSQL, so use Jobs.pgBoss");
});

function* insert(name: string, { payload, key, delayMs, sooner }: Entry, id = newId()) {
  yield* checked;
  const at = (yield* clock) + delayMs;
  if (sooner && key !== undefined) yield* changed(HURRY, name, key, at);
  const values = [id, name, payload, key ?? null, at, sooner ? 1 : 0];
  const [stored] = yield* rows<{ id: string }>(ENQUEUE, ...values);
  return stored.id;
}

/** Ends a claim by `changes`, whose values begin at `$2`. A job that was cancelled is deleted. */
function* release(claim: Held, changes: string, ...values: unknown[]) {
  const tickets = ticketsOf([claim]);
  const text = `update ${JOBS} set ${changes} ${HELD} and not ${CANCELLED}`;
  if (yield* changed(text, tickets, ...values)) return true;
  yield* changed(`delete from ${JOBS} ${HELD}`, tickets);
  return false;
}

function* matching<T>(text: string, filter: JobFilter, ...values: unknown[]) {
  const { name = null, state = null, olderThanMs } = filter;
  const latest = olderThanMs === undefined ? null : (yield* clock) - olderThanMs;
  return yield* rows<T>(text, name, state, latest, ...values);
}

/** SQLite has no booleans. */
function withBoolean<T extends { cancelled: unknown }>(row: T): T & { cancelled: boolean } {
  return { ...row, cancelled: row.cancelled === 1 };
}

interface Peek {
  readonly name: string;
  readonly due: number;
  readonly next: number | null;
  readonly lease: number | null;
}

function methods(options: WorkOptions, manual = false): Methods {
  const settings = { ...settingsOf("use Jobs.sqlite", options, 1_000), ...manual && { manual } };
  const leaseEnd = () => Date.now() + settings.leaseMs;

  return {
    settings: () => chain(checked, () => settings),
    enqueue: ({ name }, entry) => insert(name, entry),
    *enqueueNew({ name }, entries) {
      for (const entry of entries) yield* insert(name, entry);
    },
    *schedule(schedules, minute) {
      const given = JSON.stringify(schedules);
      if (schedules.length > 0) yield* changed(SCHEDULE, given, minute);
      yield* changed(UNSCHEDULE, given);
      const text = `select value ->> 'name' as name, tick from json_each($1)
        join ${TICKS} as ticks on ticks.name = ${ROW_OF_TICKS}`;
      return yield* rows<{ name: string; tick: number }>(text, given);
    },
    tick: ({ name, text }, minute, payload) =>
      atomically(function* () {
        if (!(yield* changed(TICK, `${name} ${text}`, minute))) return;
        yield* insert(name, { payload, key: TICK_KEY, delayMs: 0 });
      }),
    // It reads first, so that a worker with nothing to do never takes the write lock.
    *claim(wants, early) {
      const now = yield* clock;
      const until = early ? Number.MAX_SAFE_INTEGER : now;
      const names = JSON.stringify(wants.map(({ name }) => name));
      const peeks = yield* rows<Peek>(PEEK, names, until);
      const anyLost = peeks.some(({ lease }) => (lease ?? Infinity) <= Date.now());
      const lost = anyLost ? yield* rows<Lost>(LOST, names, Date.now()) : [];
      const due = wants.filter((_, at) => peeks[at].due === 1);
      const take = function* () {
        const claims: Claim[] = [];
        for (const { name, room } of due) {
          claims.push(...yield* rows<Claim>(CLAIM, name, until, room, leaseEnd(), Date.now()));
        }
        return claims;
      };
      const next = Math.min(...peeks.map(({ next }) => next ?? Infinity));
      return {
        claims: due.length > 1 ? yield* atomically(take) : yield* take(),
        lost: lost.map(withBoolean),
        dueInMs: next === Infinity ? null : next - now,
      };
    },
    takeOver: (lost) => rows(TAKE_OVER, JSON.stringify(lost), Date.now(), leaseEnd()),
    *renew(claims) {
      const text = `update ${JOBS} set at = $2 ${HELD} returning id, ${CANCELLED} as cancelled`;
      const held = yield* rows<{ id: string; cancelled: 1 }>(text, ticketsOf(claims), leaseEnd());
      return held.map(({ id, cancelled }) => ({ id, cancelled: cancelled === 1 }));
    },
    succeed: (claims) => changed(`delete from ${JOBS} ${HELD}`, ticketsOf(claims)),
    *fail(claim, error, waitMs) {
      const state = waitMs === null ? "failed" : "waiting";
      const at = (yield* clock) + (waitMs ?? 0);
      return yield* release(claim, "state = $2, at = $3, error = $4", state, at, error);
    },
    *handBack(claim) {
      const changes = "state = 'waiting', at = $2, attempt = attempt - 1, error = null";
      yield* release(claim, changes, yield* clock);
    },
    list(filter, limit, order) {
      const text = `select name, id, state, ${SINCE} as since, attempt as attempts, payload,
        ltrim(key, '+') as key, error ${MATCHING} order by since ${order}, rowid ${order} limit $4`;
      return matching<Row>(text, filter, limit);
    },
    count: (filter) =>
      matching<{ name: string; count: number }>(
        `select name, count(*) as count ${MATCHING} group by name`,
        filter,
      ),
    *retry({ name, id }) {
      return yield* changed(RETRY, name, id, yield* clock);
    },
    discard: ({ name, id }) => changed(`delete from ${JOBS} ${ONE} = 'failed'`, name, id),
    cancel: ({ name, id }) =>
      atomically(function* () {
        return (yield* changed(`delete from ${JOBS} ${ONE} = 'waiting'`, name, id)) ||
          (yield* changed(`update ${JOBS} set error = 'cancelled' ${ONE} = 'running'`, name, id));
      }),
  };
}

export function sqliteJobs(options: WorkOptions = {}): Handler<never, never, never> {
  return jobsHandler(methods(options));
}

/** The same table in a database of its own, which the app's transactions reach only by committing. */
export function manualJobs(): Handler<never, never, never> {
  // No one else sees it, so a simulation has no step or crash between a commit and its jobs.
  const inDatabase = provide(toHandler({ ...sqlite(":memory:"), pure: true }));
  const own = <T>(program: Program<T>): Program<T> => inDatabase(program);
  /** The ids of the keyed jobs that wait for a commit, by name and key. */
  const promised = new Map<string, string>();

  const enqueue: Methods["enqueue"] = function* ({ name }, entry) {
    const place = `${name} ${entry.key}`;
    const [twin] = yield* own(rows<{ id: string }>(UNSTARTED, name, entry.key ?? null));
    const id = twin?.id ?? promised.get(place) ?? newId();
    if (entry.key !== undefined) promised.set(place, id);
    const forget = () => void promised.delete(place);
    const store = gen(function* () {
      forget();
      const taken = yield* rows(`select 1 from ${JOBS} where id = $1`, id);
      yield* insert(name, entry, taken.length > 0 ? newId() : id);
    });
    yield* afterCommit(own(store), forget) as Program<void>;
    return id;
  };
  const enqueueNew: Methods["enqueueNew"] = function* ({ name }, entries) {
    for (const entry of entries) yield* afterCommit(own(gen(() => insert(name, entry))));
  };
  return jobsHandler(
    { ...methods({ work: false }, true), enqueue, enqueueNew },
    (program, name) => name.startsWith("enqueue") ? program : own(program as Program<unknown>),
  );
}
