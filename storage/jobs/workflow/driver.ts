/** Doing what a body waits for, until it has ended or only time and signals can move it. */
import { Bell, chain, control, type Fiber, isHalt } from "../../../runtime/kernel.ts";
import { Async, gen, par, type Program } from "../../../runtime/mod.ts";
import { abortReason, Permits, type Ticket } from "../../../runtime/support.ts";
import { clock } from "../queries.ts";
import { attempt } from "./attempt.ts";
import type { Request, Wait, Work } from "./body.ts";
import { type Draft, type Journal, UNDO } from "./journal.ts";
import type { Replay } from "./replay.ts";
import { storeValue, Stuck } from "./stored.ts";
import { afterCrash } from "./verdict.ts";

/** How often to look for signals and a cancellation while a step is under way. */
const POLL_MS = 1_000;
/** An attempt that is no longer wanted gets this long to end by itself, with a known result. */
const GRACE_MS = 2_000;

const unwanted = abortReason("The run no longer waits for this step");

/** Each holds for the first step or wait that the run gets to, and no later one. */
export interface Waking {
  /** A test has woken the run, which skips the wait that it was in. */
  early: boolean;
  /** Its process has stopped so often in a row that this counts as a failed attempt. */
  crashed: boolean;
}

interface Running {
  readonly fiber: Fiber;
  /** If the step has an undo: when it times out, and what a promise that it abandons holds on to. */
  readonly owing?: { readonly until: number; readonly ticket: Ticket };
  stopAt?: number;
  ended?: boolean;
}

class Driver {
  readonly #journal: Journal;
  readonly #running = new Map<Request, Running>();
  readonly #ended: [Request, unknown][] = [];
  readonly #bell = new Bell();

  constructor(private readonly replay: Replay, private readonly waking: Waking) {
    this.#journal = replay.journal;
  }

  *drive(): Generator<Program<unknown>, number | undefined> {
    const { body } = this.replay;
    while (true) {
      yield* this.replay.advance();
      if (yield* control((fiber) => fiber.inTurn(() => this.#recordEnded(fiber)))) continue;
      const now = yield* clock;
      const [request, due] = this.#next();
      if (request !== undefined && (due <= now || this.waking.early)) {
        this.waking.early = false;
        yield* this.#move(request, now);
      } else if (this.#running.size > 0) yield* this.#wait(now, due);
      else if (body.exit !== undefined) return undefined;
      else if (this.#journal.notes !== undefined) yield* this.#journal.append({ kind: "noted" });
      else if (body.waiting.size > 0) return due;
      else throw new Stuck("Cannot go on: the body waits for something other than its run");
    }
  }

  /** The request that is due first. One that has not begun is due at once. */
  #next(): [Request | undefined, number] {
    let next: [Request | undefined, number] = [undefined, Infinity];
    for (const request of this.replay.open()) {
      if (this.#running.has(request)) continue;
      const { first, retries } = this.#journal.of(request.id);
      const last = first?.kind === "waiting" ? first : retries.at(-1);
      if (last === undefined) return [request, -Infinity];
      if (last.until! < next[1]) next = [request, last.until!];
    }
    return next;
  }

  #move(request: Request, now: number): Program<unknown> {
    const { crashed } = this.waking;
    this.waking.crashed = false;
    if ("ms" in request) return this.#journal.append(this.#tick(request, now));
    return this.#begin(request, now, crashed);
  }

  #tick({ id: step, name, kind, ms }: Request<Wait>, now: number): Draft {
    if (this.#journal.of(step).first?.kind !== "waiting") {
      return { kind: "waiting", step, ...ms < Infinity && { until: now + ms } };
    }
    if (kind === "sleep") return { kind: "done", step };
    const data = storeValue(name, { tag: "Timeout", ms });
    return { kind: "failed", step, data, message: "Timeout" };
  }

  /** A transaction appends an entry of its own, so nothing else is appended while it runs. */
  #begin(request: Request<Work>, now: number, crashed: boolean): Program<unknown> {
    const { id, name, kind, policy } = request;
    const journal = this.#journal;
    const { first, retries } = journal.of(id);
    if (id.startsWith(UNDO) && retries.length >= policy.attempts) {
      throw new Stuck(`Cannot undo the step "${name}": ${retries.at(-1)!.message}`);
    }
    const append = (draft?: Draft) => draft && journal.append(draft);
    if (crashed) return chain(afterCrash(journal, request, now), append);
    const repeat = first !== undefined || retries.length > 0;
    if (kind === "transaction") return chain(attempt(journal, request, repeat), append);
    const { stop } = journal;
    return chain(this.#announce(request), (_, parent) => {
      if (journal.stop !== stop) return;
      const owing = request.undo &&
        { until: now + policy.timeoutMs, ticket: new Permits(1).take() };
      const { fiber } = this.#fork(request, parent, { owing });
      const tried = attempt(journal, request, repeat, owing?.ticket);
      fiber.resume(chain(tried, (draft) => fiber.inTurn(() => draft)));
    });
  }

  #fork(request: Request, parent: Fiber, rest: Omit<Running, "fiber">): Running {
    const fiber = parent.fork((outcome) => {
      running.ended = true;
      this.#ended.push([request, outcome]);
      this.#bell.ring();
    });
    // A promise that it abandons would otherwise keep the run from waking.
    fiber.holding = undefined;
    const running: Running = { ...rest, fiber };
    this.#running.set(request, running);
    return running;
  }

  /**
   * Stores what a run that dies during the step must know: that its undo is owed, and which branch
   * has its key. Outside `par`, the next step of a name gets the next key in any case.
   */
  #announce({ id, undo, place }: Request<Work>): Program<void> | undefined {
    const journal = this.#journal;
    if (undo && !journal.of(id).first) {
      return journal.append({ kind: "began", step: id, owes: true });
    }
    if (place !== "" && journal.notes !== undefined) return journal.append({ kind: "noted" });
  }

  /** Yields whether an attempt had ended. */
  #recordEnded(parent: Fiber): unknown {
    if (this.#ended.length === 0) return false;
    const [request, outcome] = this.#ended.shift()!;
    const { owing } = this.#running.get(request)!;
    this.#running.delete(request);
    if (isHalt(outcome) && outcome.a.tag !== "Cancelled") return outcome;
    const draft = isHalt(outcome) ? undefined : outcome as Draft;
    // A promise that has ignored its signal is awaited, so that the undo does not overtake it.
    owing?.ticket.releaseWhenIdle();
    const settled = owing?.ticket.permits.take().granted;
    if (settled !== undefined && (draft === undefined || draft.kind === "failed")) {
      const { fiber } = this.#fork(request, parent, { stopAt: owing!.until });
      fiber.resume(control(() => fiber.await(settled)));
    }
    return chain(draft && this.#journal.append(draft), () => true);
  }

  #wait(now: number, due: number): Program<unknown> {
    for (const [request, running] of this.#running) {
      if (this.replay.body.waiting.has(request)) continue;
      running.stopAt ??= now + GRACE_MS;
      if (running.stopAt <= now) running.fiber.cancel(unwanted());
      else due = Math.min(due, running.stopAt);
    }
    return control(({ scheduler }) => {
      // Each look would be one more step for a simulation to try in every order.
      const ms = Math.min(due - now, scheduler.simulator === undefined ? POLL_MS : Infinity);
      const rung = this.#bell.until(() => this.#ended.length > 0);
      return chain(
        par.race([chain(rung, () => true), Async.sleep(ms)]),
        (ended) => ended || this.#journal.catchUp(),
      );
    });
  }

  /** No attempt outlives the driver. What it did is found out by the next one. */
  stop(fiber: Fiber, outcome: unknown): unknown {
    if (this.#running.size === 0) return outcome;
    for (const running of this.#running.values()) running.fiber.cancel(unwanted());
    const over = this.#bell.until(() => this.#running.values().every(({ ended }) => ended));
    return fiber.masked(over, () => outcome);
  }
}

/** Yields undefined if the body has ended. Otherwise it yields when to wake the run, or `Infinity`. */
export function drive(replay: Replay, waking: Waking): Program<number | undefined> {
  const driver = new Driver(replay, waking);
  const stop = (outcome: unknown, fiber: Fiber) => driver.stop(fiber, outcome);
  return chain(gen(() => driver.drive()), { resume: stop, unwind: stop });
}
