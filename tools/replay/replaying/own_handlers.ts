/** The handlers of a test, which answer the steps that its recording cannot. */
import {
  bindAll,
  chain,
  control,
  Fiber,
  halt,
  isHalt,
  type Operation,
  perform,
  type Recipe,
  release,
  Scheduler,
  start,
  toRecipe,
} from "../../../runtime/kernel.ts";
import { Async, Console, Log, Random, Trace } from "../../../runtime/mod.ts";
import { type AnyHandler, isPlain } from "../../../runtime/support.ts";
import { Config } from "../../../schema/text/config.ts";
import { memoryStore } from "../../../storage/store/memory.ts";
import { memoryTopics } from "../../../storage/topics/hub.ts";

/** The cookie that one of the framework's own computations checks, or "" if it checks none. */
export function cookieCheckedBy([start]: readonly unknown[]): string | undefined {
  return typeof start === "function" ? Reflect.get(start, "checksCookie") : undefined;
}

/** Whether an answer is a failure, or has nothing but zeros and nulls down to a row's columns. */
function isEmpty(answer: unknown, depth = 0): boolean {
  if (!answer || isHalt(answer)) return true;
  if (depth === 2 || !Array.isArray(answer) && !isPlain(answer)) return false;
  return Object.values(answer).every((part) => isEmpty(part, depth + 1));
}

export class OwnHandlers {
  readonly #given: readonly Recipe[];
  /** These reach nothing outside the replay, so every replay has them, new and empty. */
  readonly #inMemory = [Random.seeded(1), memoryStore(), memoryTopics()].map(toRecipe);
  /** Holds the handlers apart from the replay, so that nothing they run can reach the app's. */
  readonly #home: Fiber;
  #ready: Promise<unknown> | undefined;
  #ended: (outcome: unknown) => void = () => {};

  constructor(
    handlers: readonly AnyHandler[],
    private readonly seed: unknown,
    private readonly report: (error: unknown) => void,
  ) {
    this.#given = handlers.map(toRecipe);
    this.#home = new Fiber(new Scheduler({ report }), undefined, (end) => this.#ended(end));
  }

  /** Whether the test gave a handler for `capability`. */
  gives(capability: string): boolean {
    return this.#given.some((recipe) => recipe.capability === capability);
  }

  /** A program that answers, or undefined if no handler can. `answered` hears when one has. */
  answer(
    operation: Operation,
    args: readonly unknown[],
    answered: (foundNothing: boolean) => void,
  ): unknown {
    const { capability } = operation;
    const isInMemory = this.#inMemory.some((recipe) => recipe.capability === capability);
    if (!this.gives(capability) && !isInMemory && cookieCheckedBy(args) !== "") return undefined;
    // A transaction may have begun in the recording. So here each statement is committed as it
    // runs, which leaves a transaction nothing to do, and none to conflict with.
    if (operation.role === "boundary" || operation.role === "release") return this.open();
    const ask = (caller: Fiber) => {
      const depth = caller.handler(capability)?.depth ?? 1;
      const { promise, resolve } = Promise.withResolvers();
      const fiber = this.#home.fork((outcome) => {
        // A write that has no answer, such as a mail, was not looking for anything.
        const isErrand = outcome === undefined && unit.stands && operation.kind !== "reported";
        answered(isEmpty(outcome) && !isErrand);
        (this.#home.finalizers ??= []).push(...fiber.finalizers ?? []);
        // The failure of a handler's own program passes its caller's catchers by, as it would live.
        resolve(isHalt(outcome) && outcome.b < Infinity ? halt(outcome.a, depth) : outcome);
      });
      const unit = fiber.enter();
      fiber.resume(control(() => perform(fiber, operation, args)));
      return caller.await(promise);
    };
    return chain(this.open(), () => control(ask));
  }

  /** A program that sets the handlers up and seeds them, unless that has been done. */
  open(): unknown {
    const setUp = control((home) => {
      const beneath = [
        Log.to(() => {}),
        Console.to(() => {}),
        Trace.live(),
        Async.live(),
        Config.live(),
      ];
      return bindAll(home, [...beneath.map(toRecipe), ...this.#inMemory, ...this.#given]);
    });
    const seeded = chain(chain(setUp, () => start(this.seed)), {
      resume: () => undefined,
      // It must not pass for a failure of the step that happened to come first.
      unwind({ a: exit }) {
        const cause = "error" in exit ? exit.error : exit.reason;
        const message = `Cannot prepare the test's handlers: ${Object(cause).message ?? cause}`;
        return halt({ tag: "Defect", error: new Error(message, { cause }) });
      },
    });
    return control((caller) => caller.await(this.#ready ??= this.#atHome(seeded)));
  }

  /** Releases what the handlers acquired. */
  async close(): Promise<void> {
    if (this.#ready === undefined) return;
    await this.#ready;
    const closed = await this.#atHome(release(this.#home.finalizers, undefined));
    if (isHalt(closed) && "error" in closed.a) this.report(closed.a.error);
  }

  #atHome(program: unknown): Promise<unknown> {
    return new Promise((resolve) => {
      this.#ended = resolve;
      this.#home.resume(program);
    });
  }
}
