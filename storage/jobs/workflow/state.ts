/** A run's state: storing it, reading it, and waiting for it to change. */
import { chain, control, fail } from "../../../runtime/kernel.ts";
import { Async, gen, type Program } from "../../../runtime/mod.ts";
import { clock } from "../queries.ts";
import { repeated, shared } from "../shared.ts";
import { restore, storeValue } from "./stored.ts";
import { changes, findRun, type RunRow, RUNS } from "./tables.ts";
import type { RunState } from "./types.ts";

/** Those who wait for a run in this process, by its id. Other processes find out by looking. */
const listeners = new Map<string, Set<() => void>>();

const [FIRST_POLL_MS, LONGEST_POLL_MS] = [50, 500];

/** A run that has ended stays as it is. */
const change = shared({ writes: true }, (given: readonly unknown[][]) => {
  const text = `update ${RUNS}
    set state = column2, outcome = column3, changed = cast(column4 as bigint)
    from (values ${repeated(given.length, 4, ", ", String)}) as given
    where id = column1 and state in ('running', 'stuck')`;
  return chain(changes(text, ...given.flat()), () => []);
});

export function changeState(id: string, name: string, state: RunState): Program<void> {
  const outcome = state.tag === "Running" ? null : storeValue(name, state);
  return chain(
    chain(clock, (now: number) => change([id, state.tag.toLowerCase(), outcome, now])),
    () => listeners.get(id)?.forEach((ring) => ring()),
  );
}

/** With a `name`, a run of another workflow is not found. */
export function getRun(id: string, name?: string): Program<RunRow> {
  return chain(
    findRun(id),
    (row?: RunRow) =>
      row !== undefined && row.name === (name ?? row.name) ? row : fail({ tag: "RunNotFound" }),
  );
}

export function stateOf({ outcome }: RunRow): RunState {
  if (outcome === null) return { tag: "Running" };
  const state = restore(outcome) as RunState;
  return state.tag === "Done" ? { tag: "Done", value: state.value } : state;
}

export function awaitState(id: string, name: string, waitMs: number): Program<RunState> {
  return gen(function* () {
    if (waitMs > 0 && (yield* control((fiber) => fiber.inTransaction))) {
      throw new Error(
        `Cannot wait for a run of "${name}" inside a transaction: wait after it has committed`,
      );
    }
    for (let left = waitMs, ms = FIRST_POLL_MS;; ms = Math.min(ms * 2, LONGEST_POLL_MS)) {
      const state = stateOf(yield* getRun(id, name));
      if (state.tag !== "Running" || left <= 0) return state;
      left -= yield* pause(id, Math.min(ms, left));
    }
  });
}

/** Waits `ms`, or until this process changes the run's state. Yields how long that was. */
function pause(id: string, ms: number): Program<number> {
  const listen = (signal: AbortSignal) =>
    new Promise<number>((resolve) => {
      const all = listeners.get(id) ?? listeners.set(id, new Set()).get(id)!;
      const end = (waited: number) => {
        clearTimeout(timer);
        signal.removeEventListener("abort", ring);
        if (all.delete(ring) && all.size === 0) listeners.delete(id);
        resolve(waited);
      };
      const ring = () => end(0);
      const timer = setTimeout(end, ms, ms);
      signal.addEventListener("abort", ring);
      all.add(ring);
    });
  return control(({ scheduler }) =>
    scheduler.simulator === undefined ? Async.read(listen) : chain(Async.sleep(ms), () => ms)
  );
}
