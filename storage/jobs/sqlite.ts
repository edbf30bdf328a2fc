/** The queue as a table in the app's SQLite file, which several processes on one machine may share. */
import { afterCommit, chain, handle } from "../../runtime/kernel.ts";
import { Async, type Handler, type Program } from "../../runtime/mod.ts";
import { op as sql } from "../sql/operations.ts";
import { sqlite } from "../sql/sqlite/engine.ts";
import { transaction } from "../sql/transaction.ts";
import {
  type Claim,
  type Entry,
  type FailedJob,
  jobsHandler,
  LONGEST_RETRY_MS,
  type Methods,
  type Policy,
  type WorkOptions,
  workOptions,
} from "./operations.ts";

/**
 * Version 1. A job that succeeds is deleted. `at` is in ms since 1970: when a waiting job is due and
 * when a failed one failed, by `Async`, or when a running one's lease ends, by the machine's clock.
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
  create table if not exists ${TICKS} (name text primary key, tick integer not null)`;

const ENQUEUE = `insert into ${JOBS} (name, payload, key, at) values ($1, $2, $3, $4)
  on conflict do nothing`;
const TICK = `insert into ${TICKS} values ($1, $2)
  on conflict (name) do update set tick = $2 where tick <> $2`;

const earliest = (state: string) =>
  `(select min(at) from ${JOBS} where name = $1 and state = '${state}')`;
const PEEK = `select ${earliest("waiting")} as due, ${earliest("running")} as lease`;
const RECOVER = `update ${JOBS} set state = iif(attempt < $2, 'waiting', 'failed'), at = $3,
    error = 'The process that was running it stopped answering'
  where name = $1 and state = 'running' and at <= $4`;
const CLAIM =
  `update ${JOBS} set state = 'running', at = $4, attempt = attempt + 1, ticket = ticket + 1
  where rowid in (select rowid from ${JOBS} where name = $1 and state = 'waiting' and at <= $2
    order by at, rowid limit $3)
  returning name, id, payload, attempt, ticket`;
const HELD = "where id = $1 and ticket = $2 and state = 'running'";
const FAILED = `select name, id, payload as input, attempt as attempts, error, at as failedAt
  from ${JOBS} where state = 'failed' and name = coalesce($1, name) order by at desc, rowid desc limit $2`;
const IS_FAILED = "where name = $1 and id = $2 and state = 'failed'";

const ensured = sql.ensure(CREATE);
const rows = <T>(text: string, ...values: unknown[]): Program<T[]> =>
  chain(ensured, () => sql.rows({ text, values }));
const changed = (text: string, ...values: unknown[]): Program<boolean> =>
  chain(
    chain(ensured, () => sql.run({ text, values })),
    ({ changes }: { changes: number }) => changes > 0,
  );
const clock: Program<number> = chain(Async.now(), Math.floor);

function methods(options: WorkOptions): Methods {
  const settings = { ...workOptions("use Jobs.sqlite", options, 100), schedules: false };
  const leaseEnd = () => Date.now() + settings.leaseMs;
  const checked = chain(sql.dialect(), (dialect: string) => {
    if (dialect === "sqlite") return;
    throw new TypeError("Cannot use Jobs.sqlite: the database is PostgreSQL, so use Jobs.pgBoss");
  });

  function* insert({ name }: Policy, { payload, key, delayMs, tick }: Entry) {
    yield* checked;
    if (tick !== undefined && !(yield* changed(TICK, name, tick))) return;
    yield* changed(ENQUEUE, name, payload, key ?? null, (yield* clock) + delayMs);
  }

  return {
    settings: () => chain(checked, () => settings),
    prepare: () => ensured,
    enqueue: (policy, entry) =>
      entry.tick === undefined
        ? insert(policy, entry)
        : transaction(() => insert(policy, entry), {}),
    // It reads first, so that a worker with nothing to do never takes the write lock.
    *claim({ name, attempts }, count, early) {
      const now = yield* clock;
      const [{ due, lease }] = yield* rows<Record<string, number | null>>(PEEK, name);
      const recovered = (lease ?? Infinity) <= Date.now() &&
        (yield* changed(RECOVER, name, attempts, now, Date.now()));
      if (!recovered && due === null) return { claims: [] };
      if (!recovered && !early && due! > now) return { claims: [], dueInMs: due! - now };
      const until = early ? Number.MAX_SAFE_INTEGER : now;
      return { claims: yield* rows<Claim>(CLAIM, name, until, count, leaseEnd()), dueInMs: 0 };
    },
    renew: ({ id, ticket }) =>
      changed(`update ${JOBS} set at = $3 ${HELD}`, id, ticket, leaseEnd()),
    succeed: ({ id, ticket }) => changed(`delete from ${JOBS} ${HELD}`, id, ticket),
    *fail({ attempts, retryDelayMs }, { id, ticket, attempt }, error) {
      const wait = Math.min(retryDelayMs * 2 ** Math.min(attempt - 1, 32), LONGEST_RETRY_MS);
      const [state, after] = attempt < attempts ? ["waiting", wait] : ["failed", 0];
      const text = `update ${JOBS} set state = $3, at = $4, error = $5 ${HELD}`;
      yield* changed(text, id, ticket, state, (yield* clock) + after, error);
    },
    *handBack({ id, ticket }) {
      const text = `update ${JOBS} set state = 'waiting', at = $3, attempt = attempt - 1 ${HELD}`;
      yield* changed(text, id, ticket, yield* clock);
    },
    failed: (name, limit) => rows<FailedJob>(FAILED, name, limit),
    *retry({ name, id }) {
      const text = `update or ignore ${JOBS} set state = 'waiting', at = $3 ${IS_FAILED}`;
      return yield* changed(text, name, id, yield* clock);
    },
    discard: ({ name, id }) => changed(`delete from ${JOBS} ${IS_FAILED}`, name, id),
  };
}

export function sqliteJobs(options: WorkOptions = {}): Handler<never, never, never> {
  return jobsHandler(methods(options));
}

/** The same table in a database of its own, which the app's transactions reach only by committing. */
export function manualJobs(): Handler<never, never, never> {
  const database = sqlite(":memory:");
  return jobsHandler(methods({ work: false }), (program, name) => {
    const own = handle(database, program);
    return name === "enqueue" ? afterCommit(own) : own;
  });
}
