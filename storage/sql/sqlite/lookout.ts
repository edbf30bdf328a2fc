/** Tells a transaction when its program is about to do more than compute and run its statements. */
import {
  type Binding,
  type Fiber,
  type Halt,
  type Observer,
  type Operation,
  perform,
  type Recipe,
} from "../../../runtime/kernel.ts";

/** No other request notices these, but someone outside the process does. */
const OUTPUTS: ReadonlySet<string> = new Set(["Console", "typelang/Log", "Trace"]);

/** It stands in front of the fiber's own observer, if there is one, and hides nothing from it. */
export class Lookout implements Observer {
  /**
   * `alert` is called before the fiber waits, forks, or performs an operation that could reach the
   * world. If it gives a halt, that takes the operation's place.
   */
  constructor(
    private readonly database: Binding | undefined,
    private readonly inner: Observer | undefined,
    private readonly alert: () => Halt | undefined,
  ) {}

  /** Call it while the `Sql` handler is answering `fiber`. */
  static post(fiber: Fiber, alert: () => Halt | undefined): Lookout {
    return fiber.observer = new Lookout(fiber.serving?.binding, fiber.observer, alert);
  }

  dismiss(fiber: Fiber): void {
    if (fiber.observer === this) fiber.observer = this.inner;
  }

  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown {
    const refusal = this.#staysInside(fiber, operation) ? undefined : this.alert();
    if (refusal !== undefined) return refusal;
    if (this.inner === undefined) return perform(fiber, operation, args);
    return this.inner.perform(fiber, operation, args);
  }

  #staysInside(fiber: Fiber, { capability, name, kind }: Operation): boolean {
    if (capability === "Sql") return fiber.handler(capability) === this.database;
    // A job is a row of the transaction, or else waits for its commit.
    if (capability === "Jobs" && name === "enqueue") return true;
    return kind === "local" && !OUTPUTS.has(capability);
  }

  beforeOutput(): Halt | undefined {
    return this.alert();
  }

  fork(parent: Fiber, child: Fiber): Observer {
    const refused = this.alert() !== undefined;
    const inner = this.inner?.fork(parent, child);
    return refused ? new Lookout(this.database, inner, this.alert) : inner!;
  }

  park(fiber: Fiber, promise: PromiseLike<unknown> | undefined): void {
    this.alert();
    this.inner?.park(fiber, promise);
  }

  install(recipe: Recipe): Recipe {
    return this.inner?.install(recipe) ?? recipe;
  }

  turn(fiber: Fiber, action: () => unknown): unknown {
    return this.inner === undefined ? action() : this.inner.turn(fiber, action);
  }

  unwind(fiber: Fiber, halted: Halt): void {
    this.inner?.unwind(fiber, halted);
  }
}
