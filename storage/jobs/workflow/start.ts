/** Starting runs: each is stored in one commit with the job that first wakes it. */
import { control, type Fiber } from "../../../runtime/kernel.ts";
import { gen, type Program } from "../../../runtime/mod.ts";
import { toText } from "../../store/payload.ts";
import type { Definition } from "../definition.ts";
import { enqueue, enqueuing, keyOf } from "../job.ts";
import { op } from "../operations.ts";
import { clock } from "../queries.ts";
import { repeated, shared } from "../shared.ts";
import { withTrace } from "../span.ts";
import { jobOf } from "./requests.ts";
import { rows, type RunRow, RUNS, together } from "./tables.ts";

interface Start extends Pick<RunRow, "name" | "key" | "input"> {
  readonly job: Definition;
  readonly caller: Fiber;
}

const STARTED = `select id from ${RUNS} where name = $1 and key = $2`;

/** Runs that are alike in this are started alike, so it does not matter who gets which. */
const likeness = ({ name, key, input }: Pick<RunRow, "name" | "key" | "input">) =>
  `${name} ${key ?? input}`;

/** Yields each run's id, or undefined for one whose key has a run. */
function* insert(starts: readonly Start[]): Generator<unknown, (string | undefined)[]> {
  const now = `$${starts.length * 3 + 1}`;
  const text = `insert into ${RUNS} (name, key, input, state, started, changed)
    values ${repeated(starts.length, 3, ", ", (places) => `${places}, 'running', ${now}, ${now}`)}
    on conflict do nothing returning id, name, key, input`;
  const values = starts.flatMap(({ name, key, input }) => [name, key, input]);
  const made = Map.groupBy(yield* rows<RunRow>(text, ...values, yield* clock), likeness);
  return starts.map((start) => made.get(likeness(start))?.pop()?.id);
}

/** Enqueues the first wakes of runs that `callers` have started, each in its caller's trace. */
function wakeAll(job: Definition, runs: readonly { id: string; caller: Fiber }[]): Program<void> {
  const entries = runs.map(({ id, caller }) =>
    withTrace({ payload: toText("", id), delayMs: 0, key: keyOf("start a run", id) }, caller)
  );
  return enqueuing(job, 0, () => op.enqueueNew(job.policy, entries));
}

const store = shared(
  { writes: true, uses: ["Sql", "Jobs", "Async"] },
  (starts: readonly Start[]) =>
    together(function* () {
      const ids = yield* insert(starts);
      const made = starts.flatMap((start, at) => ids[at] ? { ...start, id: ids[at] } : []);
      for (const [job, runs] of Map.groupBy(made, ({ job }) => job)) {
        // A caller that is alone may be recorded, and its trace must be no part of that.
        const [{ id }] = runs;
        yield* starts.length === 1 ? enqueue(job, id, { key: id }) : wakeAll(job, runs);
      }
      return ids;
    }),
);

/** Yields the id of the new run, or of the one that has `key`. */
export function startRun(name: string, key: string | null, input: string): Program<string> {
  return gen(function* () {
    const job = yield* jobOf(name);
    // The run that has the key may be swept before it is found.
    while (true) {
      const id = yield* control((caller) => store({ name, key, input, job, caller }));
      const [found] = id === undefined ? yield* rows<RunRow>(STARTED, name, key) : [{ id }];
      if (found !== undefined) return found.id;
    }
  });
}
