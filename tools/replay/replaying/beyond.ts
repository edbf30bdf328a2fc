/** Answers for what corrected code asks once it is past the recorded failure. */
import {
  type AnyHandler,
  bindAll,
  chain,
  closeScope,
  control,
  Fiber,
  findHandler,
  halt,
  isHalt,
  type Operation,
  perform,
  type Recipe,
  Scheduler,
  toRecipe,
} from "../../../runtime/kernel.ts";
import { Async, Console, Log, Random, Trace } from "../../../runtime/mod.ts";
import { TOPICS } from "../../../storage/topics/hub.ts";

/** These tell a program nothing but that they worked, so they are taken to have. */
const ASSUMED: Readonly<Record<string, unknown>> = {
  "Store.set": undefined,
  "Store.delete": undefined,
  "Store.compareAndSet": true,
  "Jobs.enqueue": undefined,
  [`${TOPICS}.publish`]: undefined,
  "Sql.ensure": undefined,
  "Sql.begin": undefined,
  "Sql.commit": undefined,
  "Sql.rollback": false,
};

/** A transaction may have begun in the recording, so no handler can be asked to end it. */
const TRANSACTION = /^Sql\.(?:begin|commit|rollback)$/;

/** The cookie that one of the framework's own computations checks, or "" if it checks none. */
export function cookieCheckedBy([start]: readonly unknown[]): string | undefined {
  return typeof start === "function" ? Reflect.get(start, "checksCookie") : undefined;
}

export class Beyond {
  readonly #supplied: readonly Recipe[];
  /** Holds the supplied handlers, apart from the replay, whose observer would answer for them. */
  readonly #home: Fiber;
  #ready: Promise<unknown> | undefined;
  #ended: (outcome: unknown) => void = () => {};

  constructor(handlers: readonly AnyHandler[], private readonly report: (error: unknown) => void) {
    this.#supplied = handlers.map(toRecipe);
    this.#home = new Fiber(new Scheduler({ report }), undefined, (end) => this.#ended(end));
  }

  supplies(capability: string): boolean {
    return this.#supplied.some((recipe) => recipe.capability === capability);
  }

  /** A program that answers, or undefined if nothing can. */
  answer(operation: Operation, args: readonly unknown[]): unknown {
    const { capability } = operation;
    const name = `${capability}.${operation.name}`;
    const isHarmless = capability === "Random" || cookieCheckedBy(args) === "";
    if (isHarmless || (this.supplies(capability) && !TRANSACTION.test(name))) {
      return this.#call(operation, args);
    }
    return Object.hasOwn(ASSUMED, name) ? control(() => ASSUMED[name]) : undefined;
  }

  /** Releases what the supplied handlers acquired. */
  async close(): Promise<void> {
    if (this.#ready === undefined) return;
    await this.#ready;
    const closed = await this.#atHome(control((home) => closeScope(home, 0, undefined)));
    if (isHalt(closed) && "error" in closed.a) this.report(closed.a.error);
  }

  #call(operation: Operation, args: readonly unknown[]): unknown {
    const basics = [
      Log.to(() => {}),
      Console.to(() => {}),
      Trace.live(),
      Random.seeded(1),
      Async.live(),
    ];
    const recipes = [...basics.map(toRecipe), ...this.#supplied];
    const ready = this.#ready ??= this.#atHome(control((home) => bindAll(home, recipes)));
    const ask = (caller: Fiber) => {
      const depth = findHandler(caller, operation.capability)?.depth ?? 1;
      const fiber = this.#home.fork((outcome) => {
        (this.#home.finalizers ??= []).push(...fiber.finalizers ?? []);
        // The failure of a handler's own program passes its caller's catchers by, as it would live.
        resolve(isHalt(outcome) && outcome.b < Infinity ? halt(outcome.a, depth) : outcome);
      });
      const { promise, resolve } = Promise.withResolvers();
      fiber.resume(control(() => perform(fiber, operation, args)));
      return caller.await(promise);
    };
    return chain(control((caller) => caller.await(ready)), () => control(ask));
  }

  #atHome(program: unknown): Promise<unknown> {
    return new Promise((resolve) => {
      this.#ended = resolve;
      this.#home.resume(program);
    });
  }
}
