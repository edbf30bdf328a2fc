import type { Handler, Returned } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { toHandler } from "../kernel/handler.ts";
import type { Operations } from "../kernel/perform.ts";
import type { Capability, Literals, Program } from "../types.ts";

/**
 * The need for a state of one type, as in `State<Cart>`. A bare `State` stands for a state of any
 * type, and leaves the handler's unchecked.
 */
export interface State<in Read = never, out Write = [Read] extends [never] ? unknown : Read>
  extends Capability<"State", Read, Write> {}

/** @internal */
export interface StateOperations {
  /** Yields the state. */
  get<S>(): Program<S, State<S, never>>;
  /** Replaces the state. */
  put<S extends Literals>(state: S): Program<void, State<unknown, S>>;
  /** Replaces the state in one step, which no other branch can come between, and yields the new one. */
  modify<S>(change: (state: S) => NoInfer<S>): Program<S, State<S, S>>;
}

const get = operation("State", "get", false, "local")();
const op: StateOperations = {
  get: () => get,
  put: operation("State", "put", false, "local"),
  modify: operation("State", "modify", false, "local"),
};

class Cell {
  constructor(public state: unknown) {}

  get(): unknown {
    return this.state;
  }

  put(state: unknown): void {
    this.state = state;
  }

  modify(change: (state: unknown) => unknown): unknown {
    return this.state = change(this.state);
  }
}

/**
 * One value that a run reads and replaces. The branches of a run share it.
 *
 * ```ts
 * import { stack, State } from "@typelang/core";
 *
 * const add = (item: string) => State.modify((cart: readonly string[]) => [...cart, item]);
 * const { state } = await stack(State.with<readonly string[]>([])).run(add("tea")); // ["tea"]
 * ```
 */
export const State: StateOperations & {
  readonly op: StateOperations;
  /** Stands for the capability in types: `ReturnType<typeof State.spec<Cart>>` is `State<Cart>`. */
  spec<S>(): State<S, S>;
  /** Starts each run at `initial`, and reshapes the result to `{ result, state }`. */
  with<S>(initial: S): Handler<State<S, S>, never, { result: Returned; state: S }>;
} = {
  ...op,
  op,
  spec: () => ({ capability: "State" }) as never,
  with: (initial) =>
    toHandler<Cell>({
      capability: "State",
      pure: true,
      setup: () => new Cell(initial),
      operations: (cell) => cell as unknown as Operations,
      finish: (result, { state }) => ({ result, state }),
    }),
};
