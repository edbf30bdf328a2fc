/**
 * A workflow's body at work. It has a scheduler of its own and no handler but the log, so all that
 * it can do is ask and wait for answers. To put it down, forget it: no finalizer runs.
 */
import {
  Binding,
  control,
  exitOf,
  Fiber,
  type Operations,
  runnable,
  Scheduler,
  Scope,
  Unhandled,
  type Untyped,
} from "../../../runtime/kernel.ts";
import { type Exit, Log, type Program } from "../../../runtime/mod.ts";
import { abortReason, isErr } from "../../../runtime/support.ts";
import type { RetryOptions } from "../job.ts";
import { type Path, Split } from "./branch.ts";

export interface Work {
  readonly kind: "step" | "transaction";
  readonly policy: Required<RetryOptions>;
  readonly work: (context: { key: string; attempt: number }) => unknown;
  readonly undo?: (value: unknown, context: { key: string; attempt: number }) => unknown;
}

export interface Wait {
  readonly kind: "sleep" | "signal";
  readonly ms: number;
}

export type Request<T = Work | Wait> = T & {
  readonly name: string;
  readonly path: Path;
  /** The path as text, from when it is matched. */
  place: string;
  /** Empty until it has been matched with a step of the journal, or found to be new. */
  id: string;
};

const cancelled = abortReason("The run was cancelled");

export class Body {
  /** What it is waiting for, in the order in which it asked. */
  readonly waiting = new Map<Request, Fiber>();
  /** All that it has asked for, by id. */
  readonly asked = new Map<string, Request>();
  /** What it has asked for, and what it has stopped waiting for, since these were last emptied. */
  readonly fresh: Request[] = [];
  readonly abandoned: Request[] = [];
  /** What it has logged or reported, as programs for whoever drives it. */
  readonly output: Program<void>[] = [];
  exit: Exit | undefined;
  readonly #paths = new WeakMap<Fiber, Path>();
  readonly #fiber: Fiber;

  constructor() {
    const report = (error: unknown) =>
      this.output.push(control((fiber) => fiber.scheduler.host.report(error)));
    const scheduler = new Scheduler({ limitsWaits: true, report });
    // It never pauses, so each answer has had all its effects when `answer` returns.
    scheduler.fuel = Infinity;
    let splits: WeakMap<object, Split> | undefined;
    scheduler.onBranch = (branch, fork) => {
      splits ??= new WeakMap();
      const split = splits.get(fork) ?? splits.set(fork, new Split(fork)).get(fork)!;
      this.#paths.set(branch, [...this.#pathOf(branch), split.add()]);
      branch.stack.push({
        resume: (value) => value,
        unwind(halted) {
          split.hasFailed ||= halted.a.tag === "Failure";
          return halted;
        },
      });
    };
    this.#fiber = new Fiber(scheduler, this.#log(), (outcome) => this.exit = endOf(outcome));
  }

  start(program: () => unknown): void {
    this.#fiber.stack.push(new Scope(this.#fiber));
    this.#fiber.resume(control(() => runnable(program())));
  }

  /** The program with which it asks. Only an undo knows its `id`. */
  ask(name: string, what: Work | Wait, id = ""): Untyped {
    return control((fiber) => {
      if (fiber.scheduler !== this.#fiber.scheduler) {
        throw new Error(`Cannot begin "${name}" inside a step: only the workflow's body can`);
      }
      const request = { ...what, name, path: this.#pathOf(fiber), place: "", id };
      if (id === "") this.fresh.push(request);
      this.waiting.set(request, fiber);
      return fiber.park(() => {
        this.abandoned.push(request);
        this.answer(request, undefined);
      });
    });
  }

  #pathOf(fiber: Fiber | undefined): Path {
    return fiber === undefined ? [] : this.#paths.get(fiber) ?? this.#pathOf(fiber.parent);
  }

  answer(request: Request, outcome: unknown): void {
    const fiber = this.waiting.get(request)!;
    this.waiting.delete(request);
    fiber.resume(outcome);
  }

  get isCancelled(): boolean {
    return this.#fiber.isCancelled;
  }

  cancel(): void {
    this.#fiber.cancel(cancelled());
  }

  #log(): Binding {
    const levels = (["debug", "info", "warn", "error"] as const).map((level) => [
      level,
      (message: string, fields?: object) =>
        void this.output.push(Log[level](message, fields) as never),
    ]);
    const operations: Operations = Object.fromEntries(levels);
    return new Binding({ capability: Log.spec.capability, operations }, operations, undefined);
  }
}

function endOf(outcome: unknown): Exit {
  if (isErr(outcome)) return { tag: "Failure", error: outcome.error };
  const exit = exitOf(outcome);
  if (exit.tag !== "Defect" || !(exit.error instanceof Unhandled)) return exit;
  const [what] = exit.error.message.split(":");
  const error = new Error(`${what} in a workflow's body: put it in run.step`);
  return { tag: "Defect", error };
}
