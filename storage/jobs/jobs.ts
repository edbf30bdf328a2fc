import { chain, control, inTransaction } from "../../runtime/kernel.ts";
import type { Async, Capability, Exception, Handler, Program } from "../../runtime/mod.ts";
import type { SqlError } from "../sql/errors.ts";
import type { Sql } from "../sql/sql.ts";
import { decode } from "../store/format.ts";
import { checkRange, type FailedJob, type JobId, op, type WorkOptions } from "./operations.ts";
import { type PgBoss, pgBossJobs, type PgBossOptions } from "./pg_boss.ts";
import { appOf, type Roster } from "./roster.ts";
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
  /** Yields the jobs that have used up their attempts, newest first: 100, unless `limit` is given. */
  failed(options?: { readonly name?: string; readonly limit?: number }): JobsProgram<FailedJob[]>;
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
  failed: ({ name, limit = 100 } = {}) =>
    chain(
      op.failed(name ?? null, checkRange("list failed jobs", "limit", limit, 1, 10_000)),
      (jobs: FailedJob[]) => jobs.map((job) => ({ ...job, input: inputOf(job) })),
    ),
  retry: ({ name, id }) =>
    chain(op.retry({ name, id }), (found: boolean, fiber) => {
      const app = appOf(fiber);
      return chain((app?.jobs as Roster | undefined)?.call(app!, name), () => found);
    }),
  discard: ({ name, id }) => op.discard({ name, id }),
  runDue: ({ early = false } = {}) =>
    control((fiber) => {
      const roster = appOf(fiber)?.jobs as Roster | undefined;
      if (roster !== undefined && !inTransaction(fiber)) return roster.runDue(early);
      throw new Error(
        "Cannot run the jobs that are due: use an app that lists jobs, outside any transaction",
      );
    }),
  sqlite: sqliteJobs,
  pgBoss: pgBossJobs,
  manual: manualJobs,
};

/** Text that cannot be read is shown as it is, since that may be why the job failed. */
function inputOf({ name, input }: FailedJob): unknown {
  try {
    return (decode(name, input as string) as { data?: unknown }).data;
  } catch {
    return input;
  }
}
