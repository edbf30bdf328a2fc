/** Reading the queue and the runs, with the jobs that only wake runs set apart. */
import { control } from "../../../../runtime/kernel.ts";
import { Exception, gen, type Program } from "../../../../runtime/mod.ts";
import { Jobs } from "../../../../storage/jobs/jobs.ts";
import { type JobFilter, op, type StoredJob } from "../../../../storage/jobs/operations.ts";
import { rosterOf } from "../../../../storage/jobs/roster.ts";
import { JOB } from "../../../../storage/jobs/workflow/requests.ts";
import {
  type ListedRun,
  type RunEvent,
  type RunFilter,
  Workflows,
} from "../../../../storage/jobs/workflow/workflows.ts";

export const JOB_STATES = ["failed", "running", "waiting"] as const;
export const RUN_STATES = ["stuck", "running", "failed", "cancelled", "done"] as const;

export interface Listed {
  readonly jobs: readonly string[];
  readonly workflows: readonly string[];
}

/** The names that the app lists. An app's own job may be named as a workflow's is. */
export const listed: Program<Listed> = control((fiber) => {
  const all = [...rosterOf(fiber)?.jobs ?? []];
  const workflows = all.filter(([name, job]) => name.startsWith(JOB) && job.eager)
    .map(([name]) => name.slice(JOB.length));
  const jobs = all.map(([name]) => name).filter((name) =>
    !workflows.some((own) => JOB + own === name)
  );
  return { jobs, workflows };
});

export function wakesRuns(name: string, { jobs }: Listed): boolean {
  return name.startsWith(JOB) && !jobs.includes(name);
}

export interface Count {
  readonly name: string;
  readonly state: string;
  readonly count: number;
}

/** A job that wakes a run is counted as that run. Once it has failed, it needs a retry of its own. */
function countJobs(filter: JobFilter): Program<Count[]> {
  return gen(function* () {
    const known = yield* listed;
    const counts: Count[] = [];
    for (const state of filter.state === undefined ? JOB_STATES : [filter.state]) {
      for (const { name, count } of yield* op.count({ ...filter, state })) {
        if (state === "failed" || !wakesRuns(name, known)) counts.push({ name, state, count });
      }
    }
    return counts;
  });
}

export interface Census {
  readonly jobs: readonly Count[];
  /** Undefined in an app with no workflows, which may have no database to ask. */
  readonly runs: readonly Count[] | undefined;
  /** The runs in each state, with those of workflows whose names are no longer known. */
  readonly runTotals: ReadonlyMap<string, number>;
}

/** The workflows that the app lists, and those that a deploy has dropped while runs waited. */
export const workflowNames: Program<string[]> = gen(function* () {
  const known = yield* listed;
  const waking = (yield* op.count({})).filter(({ name }) => wakesRuns(name, known));
  return [...new Set([...known.workflows, ...waking.map(({ name }) => name.slice(JOB.length))])];
});

export const census: Program<Census, unknown> = gen(function* () {
  const jobs = yield* countJobs({});
  const names = yield* workflowNames;
  const runTotals = new Map<string, number>();
  if (names.length === 0) return { jobs, runs: undefined, runTotals };
  const runs: Count[] = [];
  for (const state of RUN_STATES) {
    runTotals.set(state, yield* Workflows.count({ state }));
    for (const name of names) {
      const count = yield* Workflows.count({ name, state });
      if (count > 0) runs.push({ name, state, count });
    }
  }
  return { jobs, runs, runTotals };
});

export interface Found<T> {
  readonly first: readonly T[];
  readonly total: number;
}

/** Each name is asked for by itself, since the jobs of sleeping runs would fill any one list. */
export function findJobs(filter: JobFilter, limit: number): Program<Found<StoredJob>, unknown> {
  return gen(function* () {
    const jobs: StoredJob[] = [];
    let total = 0;
    for (const { name, state, count } of yield* countJobs(filter)) {
      total += count;
      jobs.push(...yield* Jobs.list({ ...filter, name, state, limit } as JobFilter));
    }
    return { first: jobs.sort((a, b) => a.since - b.since).slice(0, limit), total };
  });
}

export interface Story {
  readonly run: ListedRun;
  readonly history: readonly RunEvent[];
}

const unlessGone = Exception.catchTag({ RunNotFound: () => undefined });

/** A stuck run comes with its history, in which are the secrets that its reason may quote. */
export function findRuns(filter: RunFilter, limit: number): Program<Found<Story>, unknown> {
  return gen(function* () {
    const first: Story[] = [];
    for (const run of yield* Workflows.list({ ...filter, limit })) {
      const history = run.state !== "stuck" ? [] : yield* unlessGone(Workflows.history(run.id));
      if (history !== undefined) first.push({ run, history });
    }
    return { first, total: yield* Workflows.count(filter) };
  });
}
