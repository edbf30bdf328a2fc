import { chain, control } from "../../runtime/kernel.ts";
import {
  type Async,
  type Capability,
  Exception,
  type Handler,
  type Program,
} from "../../runtime/mod.ts";
import { countInRange, inRange } from "../../runtime/support.ts";
import type { SqlError } from "../sql/errors.ts";
import type { Sql } from "../sql/sql.ts";
import { appOf } from "./host.ts";
import {
  type FailedJob,
  type JobFilter,
  type JobId,
  op,
  type Row,
  type StoredJob,
  type WorkOptions,
} from "./operations.ts";
import type { GaveUp } from "./outcome.ts";
import { readPayload } from "./payload.ts";
import { type PgBoss, pgBossJobs, type PgBossOptions } from "./pg_boss.ts";
import { onceCommitted, rosterOf } from "./roster.ts";
import { manualJobs, sqliteJobs } from "./sqlite.ts";

/** The need for a queue of jobs. */
export type Jobs = Capability<"Jobs">;

/** @internal */
export type JobsProgram<A> = Program<A, Jobs | Exception<SqlError>>;

/**
 * The handlers that keep an app's jobs, and what can be done with the queue as a whole.
 *
 * ```ts
 * import { Jobs } from "@typelang/core/jobs";
 * import { createApp } from "@typelang/core/server";
 * import { Sql } from "@typelang/core/sql";
 *
 * await using app = createApp({ routes: [], handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()] });
 * for (const failed of await app.run(Jobs.failed())) await app.run(Jobs.retry(failed));
 * ```
 */
export const Jobs: {
  /** Stands for the capability in types, and in `perApp`. */
  readonly spec: Jobs;
  /** Yields the stored jobs that match, oldest first: 100, unless `limit` is given. */
  list(options?: JobFilter & { readonly limit?: number }): JobsProgram<StoredJob[]>;
  /** Yields how many stored jobs match. */
  count(filter?: JobFilter): JobsProgram<number>;
  /**
   * Deletes a waiting job, or stops a running one and then deletes it. It yields whether there was
   * one. Another process stops its attempt within a third of `leaseMs`.
   */
  cancel(job: JobId): JobsProgram<boolean>;
  /** Inside a job, fails it with no further attempt. It is kept as failed, with `cause`. */
  giveUp(cause: unknown): Program<never, Exception<GaveUp>>;
  /** Yields the jobs that have used up their attempts, newest first: 100, unless `limit` is given. */
  failed(options?: {
    /** Only jobs of this name. By default, all. */
    readonly name?: string;
    /** The most to yield. The default is 100. */
    readonly limit?: number;
  }): JobsProgram<FailedJob[]>;
  /**
   * Gives a failed job one more attempt. It yields false if there is no such job, or if another with
   * its key is waiting or running.
   */
  retry(job: JobId): JobsProgram<boolean>;
  /** Deletes a failed job, and yields whether there was one. */
  discard(job: JobId): JobsProgram<boolean>;
  /**
   * Runs the app's jobs, one at a time, until none is due, and yields how the attempts ended. With
   * `early`, it first runs those that are waiting for a delay or a retry.
   */
  runDue(
    options?: { readonly early?: boolean },
  ): JobsProgram<{ readonly succeeded: number; readonly failed: number }>;
  /** Uses a table in the SQLite database of the `Sql` handler listed before it. */
  sqlite(options?: WorkOptions): Handler<Jobs, Sql | Async>;
  /** Uses your started pg-boss, on the database of the `Sql` handler listed before it. */
  pgBoss(boss: PgBoss, options?: PgBossOptions): Handler<Jobs, Sql>;
  /** For tests: keeps jobs in memory, and runs none until `runDue` is run. */
  manual(): Handler<Jobs, Async>;
} = {
  spec: { capability: "Jobs" } as Jobs,
  list: ({ limit = 100, ...filter } = {}) => listed(filter, limit, "asc"),
  count: (filter = {}) =>
    chain(
      op.count(checked("count jobs", filter)),
      (names: { count: number }[]) => names.reduce((sum, { count }) => sum + count, 0),
    ),
  cancel: ({ name, id }) =>
    chain(op.cancel({ name, id }), (found: boolean) => {
      const tell = onceCommitted((crew) => {
        if (crew.attempts.underway.has(id)) crew.attempts.renew();
        else crew.call();
      });
      return chain(tell, () => found);
    }),
  giveUp: (cause) => Exception.fail({ tag: "GaveUp", cause }),
  failed: ({ name, limit = 100 } = {}) =>
    chain(
      listed({ name, state: "failed" }, limit, "desc"),
      (jobs: StoredJob[]) =>
        jobs.map(({ name, id, input, attempts, error = "", since }) => (
          { name, id, input, attempts, error, failedAt: since }
        )),
    ),
  retry: ({ name, id }) =>
    chain(
      op.retry({ name, id }),
      (found: boolean) => chain(onceCommitted((crew) => crew.call()), () => found),
    ),
  discard: ({ name, id }) => op.discard({ name, id }),
  runDue: ({ early = false } = {}) =>
    control((fiber) => {
      const crew = rosterOf(fiber)?.crewOf(appOf(fiber)!);
      if (crew !== undefined && !fiber.inTransaction) return crew.runDue(early);
      throw new Error(
        "Cannot run the jobs that are due: use an app that lists jobs, outside any transaction",
      );
    }),
  sqlite: sqliteJobs,
  pgBoss: pgBossJobs,
  manual: manualJobs,
};

function checked(action: string, { name, state, olderThanMs }: JobFilter): JobFilter {
  if (olderThanMs !== undefined) {
    inRange(action, "olderThanMs", olderThanMs, 0, Number.MAX_SAFE_INTEGER);
  }
  if (![undefined, "waiting", "running", "failed"].includes(state)) {
    throw new TypeError(`Cannot ${action}: state must be waiting, running or failed, got ${state}`);
  }
  return { name, state, olderThanMs };
}

function listed(filter: JobFilter, limit: number, order: "asc" | "desc"): Program<StoredJob[]> {
  countInRange("list jobs", "limit", limit, 1, 10_000);
  return chain(
    op.list(checked("list jobs", filter), limit, order),
    (rows: Row[]) =>
      rows.map(({ payload, key, error, ...job }) => ({
        ...job,
        input: readPayload(job.name, payload).data,
        key: key?.startsWith('"') ? JSON.parse(key) : undefined,
        error: job.state === "running" ? undefined : error ?? undefined,
      })),
  );
}
