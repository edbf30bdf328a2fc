/** Callers that ask the same of the database at the same time share a round trip and a commit. */
import {
  chain,
  changed,
  control,
  fail,
  Fiber,
  halt,
  isHalt,
  limited,
  Scheduler,
  wrote,
} from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import { nextTurn } from "../../runtime/support.ts";
import { unavailable } from "../sql/errors.ts";
import { suspend } from "../sql/suspend.ts";
import { appOf } from "./host.ts";

/** It bounds how many texts each statement has. */
const MOST_ITEMS = 32;
/** One item may be waiting for a lock. After this long, the others go on without it. */
const PATIENCE_MS = 1_000;

const TOO_SLOW = Symbol();
const NO_APP = {};

interface Waiter<Item> {
  readonly item: Item;
  readonly fiber: Fiber;
  readonly resume: (next: unknown) => void;
}

interface Group<Item> {
  /** The operations of the handlers that all its waiters have, and their app. */
  readonly handlers: readonly object[];
  readonly waiters: Set<Waiter<Item>>;
  sent: boolean;
}

interface Sharing {
  /** Whether it writes. A caller then waits for its answer, as it does for any commit. */
  readonly writes: boolean;
  /** The capabilities that it uses. */
  readonly uses?: readonly string[];
}

/**
 * Makes a function of one item from `statement`, which takes several and yields a result for each. If
 * it fails and has changed nothing, each goes again by itself, so an error is only ever its caller's.
 */
export function shared<Item, A>(
  { writes, uses = ["Sql"] }: Sharing,
  statement: (items: readonly Item[]) => Program<A[]>,
): (item: Item) => Program<A> {
  /** By their innermost handler, those that the next statement is for. */
  const gathering = new WeakMap<object, Group<Item>>();
  const alone = (item: Item) => chain(statement([item]), ([result]: A[]) => result);

  const send = (waiters: readonly Waiter<Item>[]) => {
    if (waiters.length < 2) return waiters[0]?.resume(alone(waiters[0].item));
    const [{ fiber: first }] = waiters;
    const host = {
      app: appOf(first),
      report: (error: unknown) => first.scheduler.host.report(error),
    };
    const commits = writes ? waiters.map(({ fiber }) => fiber.scheduler.commits.begin(fiber)) : [];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const answer = (outcome: unknown, { unit }: Fiber) => {
      const { stands, uncertain } = unit;
      clearTimeout(timer);
      const failed = isHalt(outcome) || outcome === TOO_SLOW;
      for (const [at, { item, fiber, resume }] of waiters.entries()) {
        if (stands) wrote(fiber, uncertain);
        if (unit.changed !== undefined) changed(fiber, unit.changed);
        commits[at]?.();
        if (!failed) resume((outcome as A[])[at]);
        else resume(stands ? unanswered(outcome) : alone(item));
      }
    };
    const whole = control(() => statement(waiters.map(({ item }) => item)));
    // It has a fiber of its own, so that no waiter's cancellation reaches the others.
    new Fiber(new Scheduler(host), first.handlers, answer).resume(
      limited(whole, undefined, () => TOO_SLOW, (ring) => timer = setTimeout(ring, PATIENCE_MS)),
    );
  };

  const open = (handlers: readonly object[]) => {
    const group: Group<Item> = { handlers, waiters: new Set(), sent: false };
    gathering.set(handlers[0], group);
    nextTurn(() => {
      if (gathering.get(handlers[0]) === group) gathering.delete(handlers[0]);
      group.sent = true;
      send([...group.waiters]);
    });
    return group;
  };

  const join = (fiber: Fiber, item: Item, handlers: readonly object[]) => {
    let group = gathering.get(handlers[0]);
    if (group === undefined || group.waiters.size === MOST_ITEMS) group = open(handlers);
    if (!isSame(group.handlers, handlers)) return alone(item);
    const leave = () => {
      if (!writes || !group.sent) waiter.resume(undefined);
    };
    const waiter: Waiter<Item> = {
      item,
      fiber,
      resume: (next) => group.waiters.delete(waiter) && resume(next),
    };
    group.waiters.add(waiter);
    // A fiber that has been cancelled already is told so before `resume` exists.
    const [parked, resume] = suspend(fiber, () => queueMicrotask(leave));
    return parked;
  };

  return (item) =>
    control((fiber) => {
      const isOwn = fiber.observer !== undefined || fiber.inTransaction ||
        writes && fiber.owedNotice !== undefined;
      const handlers = isOwn ? [] : handlersFor(fiber, uses);
      if (handlers.length === 0) return alone(item);
      const joining = () => join(fiber, item, handlers);
      return writes ? fiber.scheduler.unbroken(fiber, joining) : joining();
    });
}

/** The operations of each handler for `capabilities`, and the app. None, if one has yet to be set up. */
function handlersFor(fiber: Fiber, capabilities: readonly string[]): object[] {
  const found = [];
  for (let binding = fiber.handlers; binding !== undefined; binding = binding.outer) {
    if (!capabilities.includes(binding.capability)) continue;
    if (binding.released) return [];
    found.push(binding.operations);
  }
  return found.length === 0 ? found : [...found, appOf(fiber) ?? NO_APP];
}

function isSame(one: readonly object[], other: readonly object[]): boolean {
  return one.length === other.length && one.every((each, at) => each === other[at]);
}

/** What each caller ends in when nobody knows whether the statement has committed. */
function unanswered(outcome: unknown): unknown {
  if (isHalt(outcome)) return halt({ ...outcome.a });
  return fail(unavailable("the database", "it does not answer", true));
}

/** `($1, $2), ($3, $4)`, from `row`'s text for each of `count` items that have `width` values. */
export function repeated(
  count: number,
  width: number,
  separator: string,
  row: (places: string[]) => string,
): string {
  const places = (item: number) =>
    Array.from({ length: width }, (_, at) => `$${item * width + at + 1}`);
  return Array.from({ length: count }, (_, item) => `(${row(places(item))})`).join(separator);
}
