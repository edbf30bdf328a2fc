/**
 * Work that outlives a request and a process: stored with the transaction that asks for it, tried
 * until it succeeds, or run on a schedule.
 *
 * ```ts
 * import { job, Jobs } from "@typelang/core/jobs";
 * import { createApp } from "@typelang/core/server";
 * import { Sql, sql } from "@typelang/core/sql";
 *
 * const tidy = job("tidy", { cron: "0 3 * * *" }, () => Sql.run(sql`delete from carts`));
 * export const app = createApp({
 *   routes: [],
 *   jobs: [tidy],
 *   handlers: [Sql.sqlite("shop.db"), Jobs.sqlite()],
 * });
 * ```
 *
 * @module
 */
export { type Job, job } from "./job.ts";
export { Jobs } from "./jobs.ts";
export type { FailedJob, StoredJob } from "./operations.ts";
export type { Run, RunNotFound, RunState, StepFailed } from "./workflow/types.ts";
export { type Workflow, workflow } from "./workflow/workflow.ts";
export { type ListedRun, type RunEvent, Workflows } from "./workflow/workflows.ts";
