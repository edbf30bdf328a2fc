/**
 * The observer of a simulated run. It stops each fiber at a gate before an operation that others
 * could notice, and offers the ways to go on as moves.
 */
import {
  Binding,
  chain,
  control,
  defaultLog,
  type Fiber,
  halt,
  isHalt,
  type Operation,
  type Operations,
  perform,
  type Recipe,
  type Simulator,
  toRecipe,
} from "../../../runtime/kernel.ts";
import { Async, Console, Random } from "../../../runtime/mod.ts";
import { VirtualTime } from "../../../runtime/support.ts";
import type { Begun } from "../../../storage/sql/session.ts";
import type { Faults } from "./faults.ts";
import type { Promises } from "./promises.ts";
import { Note, print, UNANSWERED } from "./story.ts";

/** One way for a run to go on. */
export interface Move {
  /** The same in every run that has come the same way. A fault's has a `!`. */
  readonly id: string;
  /** The fiber that moves, and the request or task that it belongs to. */
  readonly thread: string;
  readonly actor: string;
  readonly fault: boolean;
  /** Who does what, without the arguments. */
  readonly label: string;
  take(): void;
}

/** A request or a task. */
export interface Actor {
  readonly id: string;
  readonly who: string;
  /** How many fibers it has forked. */
  started: number;
  /** When each of its sleeping fibers is due. */
  readonly alarms: number[];
  /**
   * `test` is the test's own work, such as `app.run`. `backstage` is a job queue's bookkeeping,
   * which goes first, in a fixed order, and is left out of the story.
   */
  readonly role: "app" | "test" | "backstage";
  /** Whether it is a user's request that has not reached the app yet. */
  sending?: boolean;
  /** Whether a `timeout` fault has held it up. */
  slowed?: boolean;
  /** Makes its client leave, while there is one that can. */
  leave?: () => void;
  /** Has the process that it runs in die, if that fault is listed. */
  crash?: () => void;
}

export interface Thread {
  readonly id: string;
  readonly actor: Actor;
  /** Names its latest operation, for `Promises`. */
  doing: string;
  /** Who it is in the story. A branch is named once another branch is ready beside it. */
  who: string;
  /** Whether it is giving up a transaction or a lock, which the database would do after a crash too. */
  releasing?: boolean;
}

export function threadOf(actor: Actor): Thread {
  return { id: actor.id, actor, who: actor.who, doing: "the start of a request" };
}

interface Gate {
  readonly thread: Thread;
  readonly move: Move;
  readonly faults: (() => Move[]) | undefined;
  readonly since: number;
}

/** Schedules and polls go by the machine's clock, so workers are told that they need neither. */
const OFF_THE_CLOCK = { upkeep: false, pollMs: 86_400_000 };

export const DIED: DOMException = new DOMException("The process has died", "AbortError");

const LIVE_CONSOLE = toRecipe(Console.live());
const LIVE_ASYNC = toRecipe(Async.live()).operations as Operations;
const SILENT: Operations = new Proxy({}, { get: () => () => {} });

/** Parks `fiber`, and calls `withdraw` if it is cancelled there. */
function parked(fiber: Fiber, withdraw?: () => void): unknown {
  return fiber.park(() => {
    withdraw?.();
    fiber.resume(undefined);
  });
}

export class Stage implements Simulator {
  readonly notes: Note[] = [];
  readonly gates: Gate[] = [];
  readonly clock: VirtualTime;
  /** False while the world is made and checked, when the test's own work needs no gates. */
  exploring = false;
  /** How many moves have been taken. */
  steps = 0;
  /** The backstage fibers that wait to call an operation, sorted by whose they are. */
  readonly #backstage: { readonly who: string; readonly go: () => void }[] = [];
  readonly #threads = new Map<Fiber, Thread>();
  readonly #swaps: Readonly<Record<string, Recipe>>;
  /** The fiber whose next wait is that of an `Async.compute`. */
  #computing: Fiber | undefined;
  readonly #rebound = new Map<Binding, Binding>();

  constructor(
    settings: { readonly now: number; readonly seed: number },
    private readonly faults: Faults,
    private readonly promises: Promises,
    private readonly eager: boolean,
  ) {
    const clock = this.clock = new VirtualTime(settings.now);
    const sleep = (ms: unknown) => control((fiber) => this.#sleep(fiber, ms as number));
    const seeded = toRecipe(Random.seeded(settings.seed)).operations as () => Operations;
    this.#swaps = {
      Async: { capability: "Async", operations: { ...LIVE_ASYNC, now: () => clock.now, sleep } },
      Random: { capability: "Random", operations: seeded() },
    };
  }

  /** Takes over the first fiber of a request or a task, before it runs. */
  adopt(fiber: Fiber, actor: Actor): void {
    fiber.observer = fiber.scheduler.simulator = this;
    fiber.handlers = this.#rebind(fiber.handlers);
    this.#threads.set(fiber, threadOf(actor));
  }

  note(who: string, name: string, args?: readonly unknown[]): Note {
    const note = new Note(who, name, args, this.eager);
    this.notes.push(note);
    return note;
  }

  /** Offers `take` as a move until it is taken, or until the result is called. */
  offer(
    thread: Thread,
    name: string,
    take: () => void,
    faults?: (variant: (suffix: string, take: () => void) => Move) => Move[],
  ): () => void {
    const { gates } = this;
    const { id, actor } = thread;
    for (const { thread: other } of gates) {
      if (other.actor !== actor) continue;
      for (const each of [thread, other]) {
        each.who = actor.who +
          each.id.replace(/^[^/]*\/?/, (all) => all.endsWith("/") ? ", branch " : "");
      }
    }
    const withdraw = () => void (gates.includes(gate) && gates.splice(gates.indexOf(gate), 1));
    const variant = (suffix: string, take: () => void): Move => ({
      id: id + suffix,
      thread: id,
      actor: actor.id,
      fault: suffix !== "",
      label: `${actor.who}: ${name}`,
      take() {
        withdraw();
        take();
      },
    });
    const move = variant("", take);
    const gate = { thread, move, faults: faults && (() => faults(variant)), since: this.steps };
    // Sorted, since real work may bring fibers to their gates in any order.
    gates.splice(gates.findLastIndex((each) => each.move.id <= id) + 1, 0, gate);
    return withdraw;
  }

  /** Whether a fiber is stuck in a finalizer, or behind work that keeps a resource open. */
  isReleasing(open: ReadonlySet<Actor>): boolean {
    return this.#threads.entries().some(([{ masks }, { actor }]) => open.has(actor) && masks > 0);
  }

  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown {
    const { capability } = operation;
    const name = `${capability.replace("typelang/", "")}.${operation.name}`;
    const thread = this.#threadOf(fiber);
    const { role } = thread.actor;
    const releases = operation.role === "release";
    if (releases) this.#noteRelease(fiber, thread);
    if (fiber.scheduler.crashed) {
      return releases ? perform(fiber, operation, args) : halt({ tag: "Cancelled", reason: DIED });
    }
    if (name === "Jobs.settings") fiber.stack.push((all: object) => ({ ...all, ...OFF_THE_CLOCK }));
    const isPrivate = this.#isPrivate(fiber, operation);
    if (role === "backstage" && capability === "Jobs" && !isPrivate) {
      return this.#waitBackstage(fiber, control(() => perform(fiber, operation, args)));
    }
    if (role === "backstage" || isPrivate) {
      if (name === "Async.await" && operation.kind === "local") this.#computing = fiber;
      return perform(fiber, operation, args);
    }

    const go = (fault?: string, then?: (outcome: unknown) => unknown) =>
      control(() => {
        thread.doing = capability === "Async" ? `${name} ${args[0]}` : name;
        const note = this.note(thread.who, name, args);
        const began = this.steps;
        note.fault = fault;
        fiber.onEnd((outcome) => {
          // A handler's own operations come between too, and are no wait.
          note.end(outcome, this.steps !== began && this.notes.at(-1)!.who !== note.who);
          return then === undefined || isHalt(outcome) ? outcome : then(outcome);
        });
        return perform(fiber, operation, args);
      });
    if (!this.exploring && role === "test") return go();
    if (!this.faults.any) return this.#wait(fiber, name, go());
    return this.#wait(fiber, name, go(), () => this.#faults(fiber, operation, name, args, go));
  }

  #noteRelease(fiber: Fiber, thread: Thread): void {
    thread.releasing = true;
    fiber.atEnd(() => thread.releasing = false);
  }

  /** Ends every fiber of `actors` where it is. All that they can still do is give back their locks. */
  kill(actors: ReadonlySet<Actor>): void {
    const dead = [...this.#threads].filter(([, { actor }]) => actors.has(actor));
    for (const [fiber] of dead) fiber.scheduler.crashed = true;
    for (const [fiber, { releasing }] of dead) {
      if (releasing) fiber.cancel(DIED);
      else fiber.kill(DIED);
    }
  }

  #isPrivate(fiber: Fiber, { capability, kind }: Operation): boolean {
    if (kind === "local") return true;
    // Each operation of a job queue is one statement, except that a claim reads first.
    for (let each = fiber.serving; each !== undefined; each = each.outer) {
      if (each.binding.capability === "Jobs" && each.operation?.name !== "claim") return true;
    }
    const recipe = fiber.handler(capability)?.recipe;
    return recipe?.pure === true && recipe.finish === undefined;
  }

  /** The programs that could take an operation's place, each with the end of its move's id. */
  #faults(
    fiber: Fiber,
    operation: Operation,
    name: string,
    args: readonly unknown[],
    go: (fault?: string, then?: (outcome: unknown) => unknown) => unknown,
  ): [suffix: string, program: unknown][] {
    const { actor, who } = this.#threadOf(fiber);
    const found: [string, unknown][] = [];
    const instead = (fault: string, next: () => unknown) =>
      control(() => {
        const note = this.note(who, name, args);
        note.fault = fault;
        note.end(UNANSWERED);
        return next();
      });
    if (actor.leave !== undefined && fiber.masks === 0) {
      const leaves = go("takes effect as the client leaves", (value) => {
        actor.leave?.();
        return value;
      });
      found.push(["!gone", leaves]);
    }
    const { crash } = actor;
    if (crash !== undefined && operation.role !== "release") {
      const die = () => {
        queueMicrotask(crash);
        return parked(fiber);
      };
      found.push(["!crash", chain(go(), { resume: die, unwind: die })]);
    }
    if (this.faults.has("timeout") && actor.alarms.length > 0) {
      const late = Math.min(...actor.alarms) + 1;
      const delay = (next: unknown) =>
        control(() => {
          actor.slowed = true;
          return this.#waitUntil(fiber, late, name, next);
        });
      found.push(
        ["!slow", instead("is slow to start", () => delay(go()))],
        ["!late", go("takes effect, but is slow to answer", delay)],
      );
    }
    this.faults.failing.forEach((fault, index) => {
      if (!this.faults.applies(fault, name, operation)) return;
      const transaction = operation.capability === "Sql"
        ? fiber.unit.transaction as Begun
        : undefined;
      const raise = () => {
        if (!operation.fallible) return fiber.defect(fault.error, operation);
        const halted = halt({ tag: "Failure", error: fault.error });
        // The handler never sees this error, which must end its transaction as a real one would.
        const session = transaction?.session ??
          (transaction?.outer?.transaction as Begun | undefined)?.session;
        return session?.spoil(halted, true) ?? halted;
      };
      const error = `fails with ${print(fault.error)}`;
      found.push([`!fail${index}`, instead(error, raise)]);
      if (fault.afterEffect) {
        found.push([`!lost${index}`, go(`takes effect, then ${error}`, raise)]);
      }
    });
    return found;
  }

  /**
   * The machine's clock decides when a busy fiber pauses, and so which worker gets to the queue
   * first. So each waits until the run is at rest, and they go on one by one in order of name.
   */
  #waitBackstage(fiber: Fiber, next: unknown): unknown {
    const line = this.#backstage;
    const waiter = { who: this.#threadOf(fiber).actor.who, go: () => fiber.resume(next) };
    line.splice(line.findLastIndex(({ who }) => who <= waiter.who) + 1, 0, waiter);
    return parked(fiber, () => line.splice(line.indexOf(waiter), 1));
  }

  /** Lets the first backstage fiber go on. It returns false if none waits. */
  moveBackstage(): boolean {
    const waiter = this.#backstage.shift();
    waiter?.go();
    return waiter !== undefined;
  }

  /** Parks `fiber` until it is chosen, and goes on with `next` or with one of the `faults`. */
  #wait(fiber: Fiber, name: string, next: unknown, faults?: () => [string, unknown][]): unknown {
    if (this.#threadOf(fiber).actor.role === "backstage") return next;
    const withdraw = this.offer(
      this.#threadOf(fiber),
      name,
      () => fiber.resume(next),
      faults && ((move) => faults().map(([id, program]) => move(id, () => fiber.resume(program)))),
    );
    return parked(fiber, withdraw);
  }

  /** As `#wait`, from the time `due`. */
  #waitUntil(fiber: Fiber, due: number, name: string, next: unknown): unknown {
    if (due <= this.clock.now) return this.#wait(fiber, name, next);
    const clear = this.clock.after(
      due - this.clock.now,
      () => fiber.resume(control(() => this.#wait(fiber, name, next))),
    );
    return parked(fiber, clear);
  }

  #sleep(fiber: Fiber, ms: number): unknown {
    const { who, alarms, role } = this.#threadOf(fiber).actor;
    const due = this.clock.now + ms;
    const end = (outcome: unknown) => {
      if (due < Infinity) alarms.splice(alarms.indexOf(due), 1);
      if (!isHalt(outcome) && role !== "backstage") this.note(who, `Async.sleep(${ms}) is over`);
      return outcome;
    };
    if (due < Infinity) alarms.push(due);
    return chain(control(() => this.#waitUntil(fiber, due, "Async.sleep", undefined)), {
      resume: end,
      unwind: end,
    });
  }

  /** The clock and the randomness are the run's. What is printed would be repeated for each run. */
  install(recipe: Recipe): Recipe {
    const { capability, operations } = recipe;
    if (recipe === defaultLog || recipe === LIVE_CONSOLE) return { capability, operations: SILENT };
    // A request's time limit puts a handler with no `await` in front of the clock.
    const wraps = capability === "Async" && typeof operations !== "function" && !operations.await;
    return !wraps && Object.hasOwn(this.#swaps, capability) ? this.#swaps[capability] : recipe;
  }

  #rebind(binding: Binding | undefined): Binding | undefined {
    if (binding === undefined) return undefined;
    if (!this.#rebound.has(binding)) {
      const recipe = this.install(binding.recipe);
      const outer = this.#rebind(binding.outer);
      this.#rebound.set(binding, new Binding(recipe, recipe.operations as Operations, outer));
    }
    return this.#rebound.get(binding);
  }

  fork(_: Fiber, child: Fiber): this {
    this.#threadOf(child);
    return this;
  }

  #threadOf(fiber: Fiber): Thread {
    let thread = this.#threads.get(fiber);
    if (thread !== undefined) return thread;
    const parent = this.#threadOf(fiber.parent!);
    thread = { ...parent, id: `${parent.actor.id}/${++parent.actor.started}` };
    this.#threads.set(fiber, thread);
    return thread;
  }

  park(fiber: Fiber, promise: PromiseLike<unknown> | undefined): void {
    if (promise === undefined) return;
    const certain = this.#computing === fiber;
    this.#computing = undefined;
    const end = this.promises.begin(certain ? undefined : this.#threadOf(fiber).doing);
    promise.then(end, end);
  }

  now(): number {
    return this.clock.now;
  }

  after(ms: number, callback: () => void): () => void {
    return this.clock.after(ms, callback);
  }

  turn(_: Fiber, action: () => unknown): unknown {
    return action();
  }

  unwind(): void {}
}
