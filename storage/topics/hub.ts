/** The subscribers in one process, and the handler that serves them. Its operations are plain data. */
import { control, type Fiber, type Operations, toHandler } from "../../runtime/kernel.ts";
import { type Handler, ok } from "../../runtime/mod.ts";
import { Budget, inRange, Queue } from "../../runtime/support.ts";
import { inMemory } from "../store/made.ts";
import { whenDecided } from "./commit.ts";

/** Its name leaves `"Topics"` free for a capability of an app's own. */
export const TOPICS = "typelang/Topics";

/** What a subscriber is handed. All subscribers of a message get the same object. */
export type Delivery = { readonly text: string } | { readonly missed: "behind" | "disconnected" };

/** @internal */
export interface HubOptions {
  /**
   * How much may wait for all subscribers together, at two bytes a character. The default is 32
   * MiB. Past it, those with the most waiting miss their messages.
   */
  readonly maxBytes?: number;
}

/** A delivery as it waits. It counts against the budget once, however many queues have it. */
interface Parcel {
  readonly delivery: Delivery;
  readonly bytes: number;
  queues: number;
}

/** What a parcel costs beyond its text, and what each place in a queue does. */
const PARCEL_BYTES = 128;
const PLACE_BYTES = 16;

function parcelOf(delivery: Delivery): Parcel {
  const bytes = PARCEL_BYTES + ("text" in delivery ? 2 * delivery.text.length : 0);
  return { delivery, bytes, queues: 0 };
}

class Subscriber {
  bytes = 0;
  ended = false;
  waiting: Fiber | undefined;
  readonly #queue = new Queue<Parcel>();

  constructor(readonly channel: string, readonly capacity: number, readonly budget: Budget) {}

  get size(): number {
    return this.#queue.size;
  }

  push(parcel: Parcel): void {
    if (this.size >= this.capacity) return this.shed();
    this.#queue.push(parcel);
    this.bytes += parcel.bytes;
    this.budget.used += PLACE_BYTES + (parcel.queues++ === 0 ? parcel.bytes : 0);
  }

  shift(): Delivery | undefined {
    const parcel = this.#queue.shift();
    if (parcel === undefined) return undefined;
    this.bytes -= parcel.bytes;
    this.budget.used -= PLACE_BYTES + (--parcel.queues === 0 ? parcel.bytes : 0);
    return parcel.delivery;
  }

  clear(): void {
    while (this.size > 0) this.shift();
  }

  shed(): void {
    this.clear();
    this.push(parcelOf({ missed: "behind" }));
  }
}

export class Hub {
  readonly #subscribers = new Map<number, Subscriber>();
  readonly #channels = new Map<string, Set<Subscriber>>();
  readonly #budget: Budget;
  #made = 0;

  constructor({ maxBytes = 32 * 2 ** 20 }: HubOptions = {}) {
    inRange("set up Topics", "maxBytes", maxBytes, 1);
    this.#budget = new Budget(maxBytes, () => this.#subscribers.values());
  }

  get size(): number {
    return this.#subscribers.size;
  }

  subscribe(channel: string, capacity: number): number {
    const subscriber = new Subscriber(channel, capacity, this.#budget);
    this.#subscribers.set(++this.#made, subscriber);
    this.#channels.set(channel, (this.#channels.get(channel) ?? new Set()).add(subscriber));
    return this.#made;
  }

  unsubscribe(id: number): void {
    const subscriber = this.#subscribers.get(id);
    if (subscriber === undefined) return;
    this.#subscribers.delete(id);
    subscriber.ended = true;
    subscriber.clear();
    const others = this.#channels.get(subscriber.channel)!;
    if (others.delete(subscriber) && others.size === 0) this.#channels.delete(subscriber.channel);
  }

  /** The next delivery, or a program that waits for it. */
  next(id: number): unknown {
    const subscriber = this.#subscribers.get(id)!;
    return subscriber.shift() ?? control((fiber) => {
      if (subscriber.size > 0) return subscriber.shift();
      subscriber.waiting = fiber;
      return fiber.park(() => {
        subscriber.waiting = undefined;
        fiber.resume(undefined);
      });
    });
  }

  deliver(channel: string, text: string): void {
    this.#hand([...this.#channels.get(channel) ?? []], { text });
  }

  /** Tells the subscribers of `channel` that a message for them may never come. */
  lose(channel: string): void {
    this.#hand([...this.#channels.get(channel) ?? []], { missed: "disconnected" });
  }

  /** Gives a function that tells those who are subscribed now that they may have missed something. */
  interrupted(): () => void {
    const present = [...this.#subscribers.values()];
    return () => this.#hand(present.filter(({ ended }) => !ended), { missed: "disconnected" });
  }

  /** Subscribers run afterwards, so a publisher waits for none of them and all see one order. */
  #hand(subscribers: readonly Subscriber[], delivery: Delivery): void {
    if (subscribers.length === 0) return;
    const parcel = parcelOf(delivery);
    for (const each of subscribers) each.push(parcel);
    this.#budget.enforce();
    queueMicrotask(() => {
      for (const each of subscribers) {
        const { waiting } = each;
        if (waiting === undefined || each.size === 0) continue;
        each.waiting = undefined;
        waiting.resume(each.shift());
      }
    });
  }
}

export function topicsHandler(hub: Hub, operations: {
  subscribe(channel: string, capacity: number): unknown;
  publish(channel: string, text: string): unknown;
  /** A message for `channel` has been put off until the commit of the open transaction. */
  announce(channel: string): unknown;
}, keeps?: "memory"): Handler<never, never, never> {
  const all = {
    ...operations,
    next: (id: number) => hub.next(id),
    unsubscribe: (id: number) => hub.unsubscribe(id),
  };
  if (keeps === "memory") inMemory.made++;
  return toHandler({ capability: TOPICS, operations: all as unknown as Operations, keeps });
}

export function memoryTopics(options: HubOptions = {}): Handler<never, never, never> {
  const hub = new Hub(options);
  return topicsHandler(hub, {
    subscribe: (channel, capacity) => ok(hub.subscribe(channel, capacity)),
    publish: (channel, text) => ok(hub.deliver(channel, text)),
    announce: (channel) =>
      whenDecided((decision) => {
        if (decision === "unknown") hub.lose(channel);
      }),
  }, "memory");
}
