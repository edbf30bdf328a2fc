/** Work that a request leaves to be done once its response has gone. */
import {
  afterCommit,
  asWrite,
  Binding,
  chain,
  control,
  Fiber,
  reopened,
  runnable,
} from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import {
  type AsProgram,
  type CleanupNeeds,
  inRange,
  LONGEST_TIMER,
  type StepOrGenerator,
  type Ticket,
} from "../../runtime/support.ts";
import type { Exchange } from "../request/exchange.ts";
import { asError, startTask, Task, type TaskSettings } from "./background.ts";
import { Ending } from "./ending.ts";
import { isSafe } from "./retry_advice.ts";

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
 * import { Log } from "@typelang/core";
 * import { afterReply, route, text } from "@typelang/core/server";
 *
 * const order = route("POST /orders", function* () {
 *   yield* afterReply(Log.info("Thanks sent"));
 *   return text("Ordered");
 * });
 * ```
 */
export function afterReply<R = never, T = never>(
  program: Program<unknown, R> | (() => StepOrGenerator<T>),
  options?: AfterReplyOptions,
): Program<void, CleanupNeeds<Program<unknown, R>> | CleanupNeeds<AsProgram<T>>>;
export function afterReply(program: unknown, options: AfterReplyOptions = {}): Program<void> {
  const { timeoutMs = 30_000 } = options;
  inRange("use afterReply", "timeoutMs", timeoutMs, 1);
  return control((fiber) => {
    const { host } = fiber.scheduler;
    const { handlers } = fiber;
    const begin = () => run((host as Task | Ending).exchange, handlers, program, timeoutMs);
    if (host instanceof Task) return fiber.defer("run", control(() => void begin()));
    const ending = Ending.of(fiber);
    // The program of a stream or a socket runs after its reply, and has no commit of its own.
    if (ending.answered) return afterCommit(control(() => void begin()));
    const batch = (ending as Ending & { [BATCH]?: Batch })[BATCH] ??= new Batch(ending);
    fiber.defer("run", asWrite(control(() => batch.add(begin))));
  });
}

/** In a `WeakMap`, a batch would keep its request alive until a full garbage collection. */
const BATCH = Symbol();

/** What one request has left to do. Together it takes one of the app's places for such work. */
class Batch {
  readonly #begins: (() => Task)[] = [];
  #place: Ticket | undefined;

  constructor(private readonly ending: Ending) {
    ending.exchange.detach();
    // Watchers are told last first, so by then the tasks have begun, and hold the body themselves.
    ending.whenOver(ending.exchange.body.hold());
    ending.addWatcher({
      sent: () => void (ending.endless && this.#begin()),
      closed: () => this.#begin(),
    });
  }

  /** With no place free the response waits, so that work cannot pile up and none is dropped. */
  add(begin: () => Task): unknown {
    // It was asked for after the failure: by the error's reply, or by a middleware around it.
    if (this.ending.failed) return;
    this.#begins.push(begin);
    if (this.#place !== undefined) return;
    const { granted } = this.#place = this.ending.app.background.places.take();
    return granted && control((fiber) => fiber.await(granted));
  }

  #begin(): void {
    const tasks = this.#begins.splice(0).map((begin) => begin().ended);
    if (tasks.length > 0) Promise.all(tasks).then(this.#place!.release);
  }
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
    bindLacking(fiber, reopened(handlers, true));
  });
  const work = chain(adopt, () => typeof program === "function" ? runnable(program()) : program);
  // An error that it returns is reported too.
  const whole = chain(work, (value, fiber) => fiber.unit.failureIn(value, fiber) ?? value);
  const name = `afterReply of ${exchange.method} ${exchange.route ?? "(no route)"}`;
  const options = { name, exchange, later: true, finishes: !isSafe(exchange.method) };
  const task = startTask(exchange.app as TaskSettings, whole, options);
  task.ended.then(exchange.body.hold());
  const { scheduler } = task.fiber;
  const alarm = new Fiber(scheduler, undefined, () => {
    if (task.exit !== undefined) return;
    const error = new Error(`Cannot finish ${name}: it took more than ${ms} ms`);
    task.report(error);
    task.stop(error);
  });
  // As with every timeout, a commit that has begun delivers its result first.
  const ring = () => alarm.resume(control(() => scheduler.commits.outlast(alarm, task.fiber)));
  const clear = scheduler.after(Math.min(ms, LONGEST_TIMER), ring);
  task.ended.then((exit) => {
    clear();
    if ("error" in exit) task.report(asError(exit, `Cannot finish ${name}`));
  });
  return task;
}

/** Adds those of the request's handlers that `fiber` has none like: what middleware provided. */
function bindLacking(fiber: Fiber, innermost: Binding | undefined): void {
  const lacking: Binding[] = [];
  for (let each = innermost; each !== undefined; each = each.outer) {
    if (fiber.handler(each.capability) === undefined) lacking.unshift(each);
  }
  for (const { recipe, operations, released } of lacking) {
    const binding = fiber.handlers = new Binding(recipe, operations, fiber.handlers);
    binding.released = binding.onDemand = released;
  }
}
