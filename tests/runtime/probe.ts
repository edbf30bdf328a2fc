/** Programs that write down what happens to them, and a way to run them on a virtual clock. */
import {
  Async,
  defer,
  Exception,
  type Program,
  Resource,
  type Result,
  seq,
  stack,
} from "@typelang/core";

export class Probe {
  readonly events: string[] = [];
  readonly reported: unknown[] = [];
  readonly #controller = new AbortController();

  note = (event: string): Program<void> => defer(() => void this.events.push(event));

  /** Notes `+name`, and at release `-name` with the exit's tag. */
  hold = (name: string): Program<void> =>
    Resource.acquire(() => this.note(`+${name}`), (_, exit) => this.note(`-${name} ${exit.tag}`));

  /** Cancels the run, which then rejects with `"stop"`. */
  cancel = (): void => this.#controller.abort("stop");

  /** Cancels the run when the virtual clock has advanced by `ms`, and never ends by itself. */
  cancelAfter = (ms: number): Program<never, Async> =>
    seq().do(() => Async.sleep(ms)).do(this.cancel).return(() => never);

  run<A>(program: Program<A, Async | Exception>): Promise<Result<A, unknown>> {
    const report = (error: unknown) => void this.reported.push(error);
    return stack(Async.virtual(), Exception.tryCatch())
      .run(program as Program<never, Async>, { signal: this.#controller.signal, report });
  }
}

export const never = Async.sleep(Infinity) as Program<never, Async>;

export const after = <A>(ms: number, value: A): Program<A, Async> =>
  seq().do(() => Async.sleep(ms)).return(() => value as never);

export const crash = (message: string): Program<never> =>
  defer((): never => {
    throw new Error(message);
  });
