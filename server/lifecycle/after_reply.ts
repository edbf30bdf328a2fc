/** Work that a request leaves to be done once its response has gone. */
import {
  addFinalizer,
  afterCommit,
  type AsProgram,
  bindAll,
  type Binding,
  chain,
  type CleanupNeeds,
  control,
  type Fiber,
  findHandler,
  LONGEST_TIMER,
  openScope,
  type Recipe,
  runnable,
  type StepOrGenerator,
  type Ticket,
} from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import type { Exchange } from "../request/exchange.ts";
import { asError, startTask, Task, type TaskSettings } from "./background.ts";
import { hasTimedOut } from "./deadline.ts";
import { Ending } from "./ending.ts";

/** @internal */
export interface AfterReplyOptions {
  /** When to cancel it and report that. The default is 30,000 ms. */
  readonly timeoutMs?: number;
}

/**
 * Runs `program` once the response has gone, and only if the request succeeded. It has the app's
 * handlers, set up anew, and what else middleware provides here, such as `Identity`. Its errors go
 * to `onDefect`. Shutdown and `app.idle()` wait for it, but a crash loses it. It takes a program, a
 * generator function or a function that returns a program.
 *
 * ```ts
 * import { Log, seq } from "@typelang/core";
 * import { afterReply, route, text } from "@typelang/core/server";
 *
 * const order = route("POST /orders", () =>
 *   seq().do(() => afterReply(Log.info("Thanks sent"))).return(() => text("Ordered")));
 * ```
 */
export function afterReply<R = never, T = never>(
  program: Program<unknown, R> | (() => StepOrGenerator<T>),
  options?: AfterReplyOptions,
): Program<void, CleanupNeeds<Program<unknown, R>> | CleanupNeeds<AsProgram<T>>>;
export function afterReply(program: unknown, options: AfterReplyOptions = {}): Program<void> {
  const { timeoutMs = 30_000 } = options;
  if (!(timeoutMs > 0)) {
    throw new RangeError(`Cannot use afterReply: timeoutMs must be above 0, got ${timeoutMs}`);
  }
  const ask: Program<never> = control((fiber) => {
    if (hasTimedOut(fiber)) return;
    // `Sql.transaction` may yet roll back, or run again.
    if (fiber.transaction !== undefined) return onCommit(fiber, ask);
    const { host } = fiber.scheduler;
    const { handlers } = fiber;
    let wanted = true;
    const undo = () => void (wanted = false);
    const start = (exchange: Exchange) =>
      wanted ? run(exchange, handlers, program, timeoutMs) : undefined;
    // A scope around it that is rolled back takes it back, even if the request goes on.
    if (holdsResources(fiber)) addFinalizer(fiber, ({ tag }) => tag === "Success" || undo());

    if (host instanceof Task) return host.onSuccess(() => start(host.exchange));
    const ending = Ending.of(fiber);
    // The program of an event stream or a socket runs after its reply.
    if (ending.endless) return void start(ending.exchange);
    let batch = batches.get(ending);
    if (batch === undefined) batches.set(ending, batch = new Batch(ending));
    batch.add(fiber, start, undo);
  });
  return ask;
}

/** A part of the request may fail inside a transaction that still commits, as under a retry. */
function onCommit(fiber: Fiber, program: unknown): unknown {
  const { host } = fiber.scheduler;
  let wanted = true;
  if (host instanceof Ending && !host.endless) {
    host.putOff().add(fiber, { undo: () => void (wanted = false) });
  }
  return afterCommit(control(() => wanted ? program : undefined));
}

type Start = (exchange: Exchange) => Task | undefined;

const batches = new WeakMap<Ending, Batch>();

/** What one request has left to do. Together it takes one of the app's places for such work. */
class Batch {
  readonly #starts: Start[] = [];
  #place: Ticket | undefined;

  constructor(private readonly ending: Ending) {
    ending.exchange.detach();
    ending.addWatcher({
      sent: () => void (ending.endless && this.#start()),
      closed: () => this.#start(),
    });
  }

  /** With no place free the response waits, so that work cannot pile up and none is dropped. */
  add(fiber: Fiber, start: Start, undo: () => void): void {
    const save = () => {
      // It was asked for after the failure: by the error's reply, or by a middleware around it.
      if (this.ending.failed) return;
      this.#starts.push(start);
      if (this.#place !== undefined) return;
      const { background } = this.ending.app as unknown as TaskSettings;
      const { granted } = this.#place = background.places.take();
      return granted && control((fiber) => fiber.await(granted));
    };
    this.ending.putOff().add(fiber, { undo, save });
  }

  #start(): void {
    const tasks = this.#starts.splice(0).map((start) => start(this.ending.exchange)?.ended);
    if (tasks.length > 0) Promise.all(tasks).then(this.#place!.release);
  }
}

function holdsResources(fiber: Fiber | undefined): boolean {
  return fiber !== undefined && (openScope(fiber) > 0 || holdsResources(fiber.parent));
}

function run(
  exchange: Exchange,
  handlers: Binding | undefined,
  program: unknown,
  ms: number,
): Task {
  const adopt = control((fiber) => {
    // Asked for by one of the app's handlers, it sees only those outside that one, as that does.
    while (fiber.handlers!.depth > handlers!.depth) fiber.handlers = fiber.handlers!.outer;
    return bindAll(fiber, lacking(fiber, handlers));
  });
  const whole = chain(adopt, () => typeof program === "function" ? runnable(program()) : program);
  const name = `afterReply of ${exchange.method} ${exchange.route ?? "(no route)"}`;
  const task = startTask(exchange.app as TaskSettings, whole, { name, exchange, later: true });
  const clear = task.fiber.scheduler.after(Math.min(ms, LONGEST_TIMER), () => {
    const error = new Error(`Cannot finish ${name}: it took more than ${ms} ms`);
    task.report(error);
    task.stop(error);
  });
  task.ended.then((exit) => {
    clear();
    if ("error" in exit) task.report(asError(exit, `Cannot finish ${name}`));
  });
  return task;
}

/** The handlers of `binding` for what `fiber` has none for. One that had resources is set up anew. */
function lacking(fiber: Fiber, binding: Binding | undefined): Recipe[] {
  if (binding === undefined) return [];
  const outer = lacking(fiber, binding.outer);
  const { capability, recipe, operations, acquires } = binding;
  if (findHandler(fiber, capability) !== undefined) return outer;
  const stale = acquires || (recipe.setup !== undefined && !recipe.pure);
  return [...outer, stale ? recipe : { capability, operations, pure: recipe.pure }];
}
