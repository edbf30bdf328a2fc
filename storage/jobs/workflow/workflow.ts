import { chain, onceFor } from "../../../runtime/kernel.ts";
import type { Async, Exception, Needs, Program, Yields } from "../../../runtime/mod.ts";
import { type AsProgram, countInRange, type Errors, inRange } from "../../../runtime/support.ts";
import { Schema } from "../../../schema/mod.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import type { Enqueues, ListedJob } from "../host.ts";
import type { SqlError } from "../../sql/errors.ts";
import type { Sql } from "../../sql/sql.ts";
import { checkSchema, pack } from "../../store/payload.ts";
import { NO_INPUT } from "../payload.ts";
import { DAY_MS, define, keyOf, listedAs } from "../job.ts";
import { clock } from "../queries.ts";
import { execute } from "./execute.ts";
import { plans } from "./plan.ts";
import { checkName } from "./run.ts";
import { JOB, tell } from "./requests.ts";
import { startRun } from "./start.ts";
import { awaitState } from "./state.ts";
import { sweep } from "./tables.ts";
import type {
  OutsideSteps,
  ReturnedErrors,
  Run,
  RunNotFound,
  RunState,
  StepNeeds,
  Stored,
  Succeeded,
} from "./types.ts";

/** @internal */
export type RunProgram<A, Name extends string, E = RunNotFound> = Program<
  A,
  Enqueues<Name> | Sql | Async | Exception<SqlError | E>
>;

/** @internal */
export type SignalsOf<Schemas> = {
  readonly [Name in keyof Schemas]: Schemas[Name] extends StandardSchema<infer A> ? A : never;
};

/**
 * What {@linkcode workflow} returns. Its runs take an `Input` and `Signals`, and end with an `A` or
 * an `E`. Its steps need `R`.
 *
 * ```ts
 * import type { Workflow } from "@typelang/core/jobs";
 *
 * const stop = (workflow: Pick<Workflow, "cancel">, id: string) => workflow.cancel(id);
 * ```
 */
export interface Workflow<
  in Input = void,
  in Signals = NonNullable<unknown>,
  out A = unknown,
  out E = unknown,
  out R = never,
  out Name extends string = string,
> extends ListedJob<Name, R | Sql> {
  /** Stores a run, and yields its id. Inside a transaction, it commits or rolls back with the rest. */
  readonly start: (input: Input, options?: {
    /** If a run with this key is kept, nothing is started, and the id is that run's. */
    readonly key?: string | undefined;
  }) => RunProgram<string, Name, never>;
  /** Keeps a value until the run asks for it. It yields false if the run's outcome is decided. */
  signal<Which extends keyof Signals & string>(
    id: string,
    name: Which,
    value: Signals[Which],
  ): RunProgram<boolean, Name>;
  /** Yields how far a run has got. While it is running, it waits for up to `waitMs` (default 0). */
  readonly state: (
    id: string,
    options?: { readonly waitMs?: number },
  ) => Program<RunState<A, E>, Sql | Async | Exception<SqlError | RunNotFound>>;
  /**
   * Has the run stop and undo its steps. After true it will not end `Done`. It yields false if the
   * last step has ended, or the run's outcome is decided.
   */
  readonly cancel: (id: string) => RunProgram<boolean, Name>;
  /** Has a stuck run go on. It yields false if the run is not stuck. */
  readonly retry: (id: string) => RunProgram<boolean, Name>;
}

/** @internal */
export interface WorkflowOptions<Input, Schemas> {
  /** What a run is started with: JSON data, in which there may be dates and bigints. */
  readonly input?: StandardSchema<Input>;
  /** A schema for each signal that the body may wait for. */
  readonly signals?: Schemas;
  /** How many runs may be at work at once in each process. Those that wait do not count. The default is 100. */
  readonly concurrency?: number;
  /** How long a run is kept after it has ended. The default is 30 days. */
  readonly keepMs?: number;
}

const [SWEEP_MS, SWEEP_RUNS] = [60_000, 1_000];

/**
 * Declares work of several steps that finishes or is undone, through crashes and deploys. List it in
 * the app's `jobs`. The body is run again from the top after each wait or crash, and a step that has
 * ended gives its saved result.
 *
 * ```ts
 * import { Log } from "@typelang/core";
 * import { Jobs, workflow } from "@typelang/core/jobs";
 * import { Schema } from "@typelang/core/schema";
 * import { createApp } from "@typelang/core/server";
 * import { Sql } from "@typelang/core/sql";
 *
 * const onboard = workflow("onboard", { input: Schema.String }, function* (name, run) {
 *   yield* run.step("welcome", () => Log.info(`Hello, ${name}`));
 *   yield* run.sleep("a day", 86_400_000);
 *   yield* run.step("tips", () => Log.info(`Some tips, ${name}`));
 * });
 * const handlers = [Sql.sqlite(":memory:"), Jobs.sqlite()] as const;
 * await using app = createApp({ routes: [], jobs: [onboard], handlers });
 * await app.run(onboard.start("Ada"));
 * ```
 */
export function workflow<
  const Name extends string,
  T,
  Input = void,
  Schemas extends Readonly<Record<string, StandardSchema>> = Record<never, never>,
>(
  name: Name,
  options: WorkflowOptions<Input, Schemas>,
  body: (
    input: NoInfer<Input>,
    run: Run<SignalsOf<NoInfer<Schemas>>>,
  ) => Stored<T, OutsideSteps<Needs<AsProgram<T>>>>,
): Workflow<
  Input,
  SignalsOf<Schemas>,
  Succeeded<Yields<AsProgram<T>>>,
  Errors<Needs<AsProgram<T>>> | ReturnedErrors<Yields<AsProgram<T>>>,
  StepNeeds<Needs<AsProgram<T>>>,
  Name
> {
  const action = `make the workflow ${JSON.stringify(name)}`;
  if (typeof name !== "string" || name === "" || typeof body !== "function") {
    throw new TypeError(`Cannot ${action}: it takes a name, options and a function`);
  }
  const { input, signals = {} as Schemas, concurrency = 100, keepMs = 30 * DAY_MS } = options;
  if (input !== undefined) checkSchema(action, input);
  for (const [signal, schema] of Object.entries(signals)) {
    checkName(signal);
    checkSchema(action, schema);
  }

  const tidy = sweeper(name, countInRange(action, "keepMs", keepMs, 1_000));
  const plan = { name, input, signals, body, tidy };
  const waking = define(
    JOB + name,
    { input: Schema.String, attempts: 10_000, timeoutMs: DAY_MS, concurrency },
    (id: string) => execute(plan, id),
    { eager: true, onDemand: true, longestRetryMs: 60_000 },
  );
  plans.set(waking, plan);

  const start = (value: Input, { key }: { key?: string } = {}) => {
    const unique = key === undefined ? null : keyOf(`start "${name}"`, key);
    const stored = input === undefined ? NO_INPUT : pack("start", name, input, value);
    return chain(stored, (text: string) => onceFor(key, startRun(name, unique, text)));
  };
  const signal = (id: string, which: string, value: unknown) => {
    if (!Object.hasOwn(signals, which)) {
      throw new TypeError(`Cannot signal "${which}": it is not among the signals of "${name}"`);
    }
    const stored = pack("signal", which, signals[which], value);
    return chain(stored, (data: string) => tell(id, { kind: "signal", step: which, data }, name));
  };
  const made = {
    name,
    start,
    signal,
    state: (id: string, { waitMs = 0 } = {}) =>
      awaitState(id, name, inRange(`wait for a run of "${name}"`, "waitMs", waitMs, 0)),
    cancel: (id: string) => tell(id, { kind: "cancel" }, name),
    retry: (id: string) => tell(id, { kind: "resume" }, name),
  };
  return listedAs(made, waking) as never;
}

/** Runs that end clear away the old ones. Not in a simulation, whose runs must take the same steps. */
function sweeper(name: string, keepMs: number): Program<unknown> {
  let sweptAt = -Infinity;
  return chain(clock, (now: number, { scheduler }) => {
    if (scheduler.simulator !== undefined || keepMs === Infinity) return;
    if (Math.abs(now - sweptAt) < Math.min(SWEEP_MS, keepMs)) return;
    sweptAt = now;
    return chain(sweep(name, now - keepMs, SWEEP_RUNS), (count: number) => {
      if (count === SWEEP_RUNS) sweptAt = -Infinity;
    });
  });
}
