import { chain } from "../../../runtime/kernel.ts";
import { type Async, type Exception, gen, type Program } from "../../../runtime/mod.ts";
import { countInRange, inRange } from "../../../runtime/support.ts";
import type { SqlError } from "../../sql/errors.ts";
import type { Sql } from "../../sql/sql.ts";
import type { Jobs } from "../jobs.ts";
import { clock } from "../queries.ts";
import { type Entry, Journal, type Kind, stepName, UNDO } from "./journal.ts";
import { tell } from "./requests.ts";
import { getRun, stateOf } from "./state.ts";
import { restore } from "./stored.ts";
import { changes, JOURNAL, rows, type RunRow, RUNS, type State, together } from "./tables.ts";
import type { RunNotFound } from "./types.ts";

/**
 * A run, as `Workflows.list` yields it.
 *
 * ```ts
 * import type { ListedRun } from "@typelang/core/jobs";
 *
 * const summary = ({ name, id, reason }: ListedRun) => `${name} ${id}: ${reason}`;
 * ```
 */
export interface ListedRun {
  /** The name of its workflow. */
  readonly name: string;
  /** The id that `start` yielded. */
  readonly id: string;
  /** The key that it was started with. */
  readonly key: string | undefined;
  /** A run that waits, or is being undone, is `"running"`. */
  readonly state: State;
  /** What it was started with. */
  readonly input: unknown;
  /** Why it is stuck. */
  readonly reason: string | undefined;
  /** When it was started, in milliseconds since 1970. */
  readonly startedAt: number;
  /** When it got into its state. */
  readonly since: number;
}

/**
 * One thing that has happened in a run.
 *
 * ```ts
 * import type { RunEvent } from "@typelang/core/jobs";
 *
 * const retries = (history: RunEvent[]) => history.filter(({ kind }) => kind === "retry").length;
 * ```
 */
export interface RunEvent {
  /** When, in milliseconds since 1970. */
  readonly at: number;
  /** For a step: `began`, `retry`, `waiting`, `done` or `failed`. The others concern the whole run. */
  readonly kind: Exclude<Kind, "noted">;
  /** The name of the step or the signal. */
  readonly step: string | undefined;
  /** Whether it concerns the step's undo. */
  readonly undo: boolean;
  /** The result, the error or the signal's value. For `ending`, it is the run's final state. */
  readonly value: unknown;
  /** What went wrong. */
  readonly message: string | undefined;
  /** How long the attempt took. */
  readonly ms: number | undefined;
  /** When the wait ends, or the next attempt is due. */
  readonly until: number | undefined;
}

/** @internal */
export interface RunFilter {
  /** The name of a workflow. */
  readonly name?: string;
  /** Only the runs in this state. By default, all. */
  readonly state?: State;
  /** Only runs that have been in their state for at least this long. */
  readonly olderThanMs?: number;
}

/** @internal */
export type RunsProgram<A, R = never> = Program<A, R | Sql | Async | Exception<SqlError>>;

const STATES: readonly State[] = ["running", "done", "failed", "cancelled", "stuck"];

/** Runs a query over the runs that the filter lets through. */
function matching<T>(select: string, filter: RunFilter, rest = ""): Program<T[]> {
  const { name, state, olderThanMs } = filter;
  if (state !== undefined && !STATES.includes(state)) {
    throw new TypeError(
      `Cannot find runs: state must be one of ${STATES.join(", ")}, got "${state}"`,
    );
  }
  if (olderThanMs !== undefined) inRange("find runs", "olderThanMs", olderThanMs, 0, 1e15);
  return chain(clock, (now: number) => {
    const before = olderThanMs === undefined ? undefined : Math.floor(now - olderThanMs);
    const given = Object.entries({ "name =": name, "state =": state, "changed <=": before })
      .filter(([, value]) => value !== undefined);
    const where = given.map(([test], at) => ` and ${test} $${at + 1}`).join("");
    return rows(
      `select ${select} from ${RUNS} where true${where} ${rest}`,
      ...given.map(([, value]) => value),
    );
  });
}

function listed(row: RunRow): ListedRun {
  const { name, id, key, state, started, changed } = row;
  const outcome = state === "stuck" ? stateOf(row) : undefined;
  return {
    name,
    id,
    key: key === null ? undefined : JSON.parse(key),
    state,
    input: restore(row.input),
    reason: outcome?.tag === "Stuck" ? outcome.reason : undefined,
    startedAt: started,
    since: changed,
  };
}

function event({ at, kind, step: id, data, message, ms, until }: Entry): RunEvent {
  const isStep = kind !== "signal" && id !== "";
  const step = isStep ? stepName(id) : id || undefined;
  return {
    at,
    kind: kind as RunEvent["kind"],
    step,
    undo: isStep && id.startsWith(UNDO),
    value: restore(data),
    message,
    ms,
    until,
  };
}

/**
 * The runs of all the app's workflows, for a health check or an operator.
 *
 * ```ts
 * import { gen } from "@typelang/core";
 * import { Workflows } from "@typelang/core/jobs";
 *
 * const retryAll = gen(function* () {
 *   for (const { id } of yield* Workflows.list({ state: "stuck" })) yield* Workflows.retry(id);
 * });
 * ```
 */
export const Workflows: {
  /** Yields runs, with the latest change first: 100, unless `limit` is given. */
  list(filter?: RunFilter & { readonly limit?: number }): RunsProgram<ListedRun[]>;
  /** Yields how many runs there are. */
  count(filter?: RunFilter): RunsProgram<number>;
  /** Yields one run. */
  get(id: string): RunsProgram<ListedRun, Exception<RunNotFound>>;
  /** Yields what has happened in a run, in order. */
  history(id: string): RunsProgram<RunEvent[], Exception<RunNotFound>>;
  /** As a workflow's own `cancel`. */
  cancel(id: string): RunsProgram<boolean, Jobs | Exception<RunNotFound>>;
  /** As a workflow's own `retry`. */
  retry(id: string): RunsProgram<boolean, Jobs | Exception<RunNotFound>>;
  /** Deletes a stuck run, with no undo, and yields whether there was one. */
  discard(id: string): RunsProgram<boolean, Exception<RunNotFound>>;
} = {
  list({ limit = 100, ...filter } = {}) {
    const rest = `order by changed desc, id limit ${
      countInRange("list runs", "limit", limit, 1, 10_000)
    }`;
    return chain(matching("*", filter, rest), (found: RunRow[]) => found.map(listed));
  },
  count: (filter = {}) =>
    chain(matching("count(*) as count", filter), ([{ count }]: { count: number }[]) => count),
  get: (id) => chain(getRun(id), listed),
  history: (id) =>
    gen(function* () {
      const journal = new Journal(id, (yield* getRun(id)).name);
      yield* journal.read();
      return journal.entries.filter(({ kind }) => kind !== "noted").map(event);
    }),
  cancel: (id) => tell(id, { kind: "cancel" }),
  retry: (id) => tell(id, { kind: "resume" }),
  discard: (id) =>
    together(function* () {
      yield* getRun(id);
      if (
        (yield* changes(`delete from ${RUNS} where id = $1 and state = 'stuck'`, id)) === 0
      ) return false;
      yield* changes(`delete from ${JOURNAL} where run = $1`, id);
      return true;
    }),
};
