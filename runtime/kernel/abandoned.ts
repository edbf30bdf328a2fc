/**
 * A promise cannot be stopped from outside. So when a cancelled fiber stops waiting for one, the
 * permits and the resources that it may still be using are kept until it settles.
 */
import type { Fiber } from "./fiber.ts";
import { halt } from "./instruction.ts";
import type { Binding, Serving } from "./perform.ts";
import type { Finalizer } from "./scope.ts";

/** How long a resource stays open for work that was told to stop, on the machine's clock. */
export const LONGEST_WAIT_MS = 5_000;
/** How long it keeps a permit, or holds off a cancellation. That holds up no reply. */
const LONGEST_HOLD_MS = 60_000;

/** An operation that is still running, though its caller has gone on. */
export interface Abandoned {
  readonly name: string;
  /** The handlers that it works for. */
  readonly owners: ReadonlySet<Binding>;
  readonly settled: Promise<unknown>;
}

export function abandon(fiber: Fiber, promise: PromiseLike<unknown>): void {
  const settled = Promise.resolve(promise).catch(() => {});
  if (fiber.holding !== undefined) keepPermits(fiber, settled);

  const owners = new Set<Binding>();
  let name: string | undefined;
  for (const { binding, operation } of outwards(fiber.serving)) {
    owners.add(binding);
    if (binding.acquires) name ??= `${binding.capability}.${operation?.name ?? "setup"}`;
  }
  if (name === undefined) return;
  const work = { name, owners, settled };
  const all = fiber.scheduler.abandoned ??= new Set();
  all.add(work);
  settled.then(() => all.delete(work));
}

function keepPermits(fiber: Fiber, settled: Promise<unknown>): void {
  const letGo = fiber.holding!.keep();
  const clear = atLongestHold(() => {
    fiber.scheduler.host.report(stillRunning("give back a permit", "its work", LONGEST_HOLD_MS));
    letGo();
  });
  settled.then(() => {
    clear();
    letGo();
  });
}

/** Ends the wait by which `fiber` holds off its cancellation, unless the result is called in time. */
export function giveUpLater(fiber: Fiber, reason: unknown): (() => void) | undefined {
  // A simulation decides for itself how long each step takes.
  const { simulator, host } = fiber.scheduler;
  if (simulator !== undefined || host.limitsWaits) return undefined;
  return atLongestHold(() => {
    const message = "Cannot finish work that may not be interrupted: one of its steps has held " +
      `up a cancellation for ${LONGEST_HOLD_MS} ms. Give that step a timeout of its own.`;
    fiber.scheduler.host.report(new Error(message));
    fiber.kill(reason);
  });
}

function atLongestHold(callback: () => void): () => void {
  const timer = setTimeout(callback, LONGEST_HOLD_MS);
  Deno.unrefTimer(timer);
  return () => clearTimeout(timer);
}

/** The abandoned work, if any, that may be using what `finalizer` closes. */
export function stillUsing({ scheduler }: Fiber, { owner }: Finalizer): Abandoned | undefined {
  return scheduler.abandoned?.values()
    .find(({ owners }) => outwards(owner).some(({ binding }) => owners.has(binding)));
}

/** Parks a fiber that cannot be cancelled until `work` ends, or gives it a defect if that is late. */
export function waitFor(fiber: Fiber, work: Abandoned): unknown {
  const { scheduler } = fiber;
  let waiting = true;
  const end = (outcome: unknown) => {
    if (!waiting) return;
    waiting = false;
    clear();
    scheduler.abandoned!.delete(work);
    fiber.resume(outcome);
  };
  const clear = scheduler.after(LONGEST_WAIT_MS, () => {
    const error = stillRunning("release a resource safely", work.name, LONGEST_WAIT_MS);
    end(halt({ tag: "Defect", error }));
  });
  work.settled.then(() => end(undefined));
  return fiber.park(() => {});
}

function* outwards(serving: Serving | undefined): Generator<Serving> {
  for (let each = serving; each !== undefined; each = each.outer) yield each;
}

function stillRunning(action: string, name: string, ms: number): Error {
  return new Error(
    `Cannot ${action}: ${name} is still running ${ms} ms after it was cancelled. ` +
      "Make it stop when its signal aborts.",
  );
}
