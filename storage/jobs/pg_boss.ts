/**
 * The queue as pg-boss keeps it. A job is a queue of the same name, whose data is `{ typelang }`,
 * the payload. pg-boss claims, backs off, notices dead workers and keeps schedules.
 */
import { chain, control, fail, inNoTime, toHandler, toRecipe } from "../../runtime/kernel.ts";
import { gen, type Handler, type Program } from "../../runtime/mod.ts";
import { unavailable } from "../sql/errors.ts";
import { op as sql, type Statement } from "../sql/operations.ts";
import { transaction } from "../sql/transaction.ts";
import { NO_INPUT, scheduling } from "./definition.ts";
import {
  type Claim,
  type JobId,
  jobsHandler,
  LONGEST_RETRY_MS,
  type Policy,
  type WorkOptions,
  workOptions,
} from "./operations.ts";
import { appOf, type Roster } from "./roster.ts";

/**
 * A started `PgBoss`, of version 12.40 or later.
 * @internal
 */
export type PgBoss = { readonly [Method in keyof Boss]: (...args: never[]) => unknown };

/** @internal */
export interface PgBossOptions extends WorkOptions {
  /** The PostgreSQL schema that pg-boss was told to use. The default is `pgboss`, as is its own. */
  readonly schema?: string;
}

/** @internal */
export type Command = (
  name: string,
  job: string | { id: string; retryCount: number },
  ...rest: object[]
) => Promise<{ affected: number }>;

/** @internal */
export interface Boss extends Record<"touch" | "fail" | "retry" | "deleteJob", Command> {
  createQueue(name: string, options: object): Promise<void>;
  send(name: string, data: object, options: object): Promise<unknown>;
  schedule(name: string, cron: string, data: object, options: object): Promise<void>;
  unschedule(name: string): Promise<void>;
  previewSchedule(cron: string): unknown;
  fetch(
    name: string,
    options: object,
  ): Promise<{ id: string; retryCount: number; data?: { typelang?: string } }[]>;
}

/** Waits for a call that pg-boss makes on its own connections. */
function call<T>(action: () => Promise<T>): Program<T> {
  const failed = (cause: Error) => {
    if (cause?.name === "AssertionError" || cause instanceof TypeError) throw cause;
    return fail(unavailable("pg-boss", cause?.message || `${cause}`));
  };
  return inNoTime(control((fiber) => fiber.await(action().catch(failed))));
}

/** Has pg-boss make a call's statements through `Sql`, and so inside the caller's transaction. */
function throughSql<T>(action: (options: { db: object }) => Promise<T>): Program<T> {
  type Step = { readonly value: T } | Statement & { answer(result: object): void };
  return gen(function* () {
    let next = Promise.withResolvers<Step>();
    const executeSql = (text: string, values: unknown[] = []) =>
      new Promise((answer) => next.resolve({ text, values, answer }));
    action({ db: { executeSql } })
      .then((value) => next.resolve({ value }), (error) => next.reject(error));
    while (true) {
      const step = yield* call(() => next.promise);
      if ("value" in step) return step.value as never;
      next = Promise.withResolvers();
      step.answer({ rows: yield* sql.rows({ text: step.text, values: step.values }) });
    }
  });
}

const seconds = (ms: number) => Math.ceil(ms / 1_000);
const attemptOf = ({ id, ticket }: Claim) => ({ id, retryCount: ticket });
const TEN_YEARS = 315_360_000;

export function pgBossJobs(
  given: PgBoss,
  options: PgBossOptions = {},
): Handler<never, never, never> {
  const boss = given as unknown as Boss;
  if (typeof boss?.touch !== "function" || typeof boss.send !== "function") {
    throw new TypeError("Cannot use Jobs.pgBoss: give a started PgBoss, of version 12.40 or later");
  }
  const { schema = "pgboss" } = options;
  if (!/^[a-z_]\w*$/i.test(schema)) {
    throw new TypeError(`Cannot use Jobs.pgBoss: "${schema}" is not the name of a schema`);
  }
  const settings = { ...workOptions("use Jobs.pgBoss", options, 10_000), schedules: true };

  // Left to itself, pg-boss deletes jobs that have waited for two weeks or failed a week ago.
  const rules = ({ attempts, retryDelayMs, timeoutMs }: Policy) => ({
    retryLimit: attempts - 1,
    retryDelay: seconds(retryDelayMs),
    ...retryDelayMs > 0 && { retryBackoff: true, retryDelayMax: seconds(LONGEST_RETRY_MS) },
    expireInSeconds: seconds(timeoutMs + settings.leaseMs),
    heartbeatSeconds: seconds(settings.leaseMs),
    retentionSeconds: TEN_YEARS,
    deleteAfterSeconds: 0,
  });

  const queues = new Map<string, Promise<void>>();
  const makeQueue = (name: string) => {
    const made = queues.get(name) ?? boss.createQueue(name, { policy: "exclusive" });
    if (!queues.has(name)) made.catch(() => queues.delete(name));
    queues.set(name, made);
    return made;
  };
  const queue = ({ name }: Policy) => call(() => makeQueue(name));

  const checked = chain(sql.dialect(), (dialect: string) => {
    if (dialect === "postgres") return;
    throw new TypeError("Cannot use Jobs.pgBoss: the database is SQLite, so use Jobs.sqlite");
  });
  const affected = (program: unknown): Program<boolean> =>
    chain(program, ({ affected }: { affected: number }) => affected > 0);

  /** Locks the job and makes it due, then runs `command`, if it has failed and `also` holds of it. */
  const ifFailed = (command: "retry" | "deleteJob", also: string) => ({ name, id }: JobId) =>
    transaction(function* () {
      if (!/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(id)) return false;
      const text = `update ${schema}.job as own set start_after = now()
        where name = $1 and id = $2 and state = 'failed' and ${also} returning 1`;
      return (yield* sql.first({ text, values: [name, id] })) !== undefined &&
        (yield* affected(throughSql((db) => boss[command](name, id, db))));
    }, {});

  /**
   * A repeatable-read transaction cannot see a queue that is made after it began, so the app's are
   * made before its first program. If that fails, each is made when it is used.
   */
  const declared = new WeakMap<Roster, unknown>();
  const declare = control((fiber) => {
    const roster = appOf(fiber)?.jobs as Roster | undefined;
    if (roster === undefined) return undefined;
    if (!declared.has(roster)) {
      const all = roster.jobs.values().map(({ policy }) => makeQueue(policy.name));
      const made = Promise.allSettled(all).then(() => void declared.set(roster, undefined));
      declared.set(roster, call(() => made));
    }
    return declared.get(roster);
  });

  const handler = jobsHandler({
    *settings(schedules) {
      yield* checked;
      for (const { name, cron } of schedules) {
        scheduling(name, cron, () => boss.previewSchedule(cron));
      }
      return settings;
    },
    *prepare(policy, cron) {
      yield* queue(policy);
      const [data, how] = [{ typelang: NO_INPUT }, { ...rules(policy), tz: "UTC" }];
      yield* call(() =>
        cron === null ? boss.unschedule(policy.name) : boss.schedule(policy.name, cron, data, how)
      );
    },
    *enqueue(policy, { payload, delayMs, key }) {
      yield* checked;
      yield* queue(policy);
      const how = {
        ...rules(policy),
        // The queue takes one job for each key, and jobs with no key would count as having the same.
        singletonKey: key ?? crypto.randomUUID(),
        ...delayMs > 0 && { startAfter: `${delayMs} milliseconds` },
      };
      yield* throughSql((db) => boss.send(policy.name, { typelang: payload }, { ...how, ...db }));
    },
    *claim(policy, batchSize, ignoreStartAfter) {
      const { name } = policy;
      yield* queue(policy);
      const jobs = yield* call(() => boss.fetch(name, { batchSize, ignoreStartAfter }));
      return {
        claims: jobs.map(({ id, data, retryCount: ticket }) => (
          { name, id, payload: `${data?.typelang}`, attempt: ticket + 1, ticket }
        )),
      };
    },
    renew: (claim) => affected(call(() => boss.touch(claim.name, attemptOf(claim)))),
    succeed: (claim) => call(() => boss.deleteJob(claim.name, attemptOf(claim))),
    fail: (_, claim, message) => call(() => boss.fail(claim.name, attemptOf(claim), { message })),
    // Every way that pg-boss offers to do this counts the attempt.
    handBack: ({ name, id, ticket }) =>
      sql.run({
        text: `update ${schema}.job set state = 'created', started_on = null, heartbeat_on = null
          where name = $1 and id = $2 and retry_count = $3 and state = 'active'`,
        values: [name, id, ticket],
      }),
    failed: (name, limit) =>
      sql.rows({
        text: `select name, id::text, data ->> 'typelang' as input, retry_count + 1 as attempts,
            coalesce(output ->> 'message', output -> 'value' ->> 'message', '') as error,
            floor(extract(epoch from completed_on) * 1000)::float8 as "failedAt"
          from ${schema}.job where state = 'failed' and name = coalesce($1, name) and data ->> 'typelang' is not null
          order by completed_on desc limit $2`,
        values: [name, limit],
      }),
    retry: ifFailed(
      "retry",
      `not exists (select 1 from ${schema}.job where name = own.name and state <= 'active'
        and coalesce(singleton_key, '') = coalesce(own.singleton_key, ''))`,
    ),
    discard: ifFailed("deleteJob", "true"),
  });
  return toHandler({ ...toRecipe(handler), setup: () => declare });
}
