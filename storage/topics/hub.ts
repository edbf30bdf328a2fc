/** The subscribers in one process, and the handler that serves them. Its operations are plain data. */
import { control, type Fiber, type Operations, Queue, toHandler } from "../../runtime/kernel.ts";
import { type Handler, ok } from "../../runtime/mod.ts";

/** Its name leaves `"Topics"` free for a capability of an app's own. */
export const TOPICS = "typelang/Topics";

/** What a subscriber is handed. All subscribers of a message get the same object. */
export type Delivery = { readonly text: string } | { readonly missed: "behind" | "disconnected" };

interface Subscriber {
  readonly channel: string;
  readonly capacity: number;
  queue: Queue<Delivery>;
  waiting: Fiber | undefined;
}

export class Hub {
  readonly #subscribers = new Map<number, Subscriber>();
  readonly #channels = new Map<string, Set<Subscriber>>();
  #made = 0;

  get size(): number {
    return this.#subscribers.size;
  }

  subscribe(channel: string, capacity: number): number {
    const subscriber = { channel, capacity, queue: new Queue<Delivery>(), waiting: undefined };
    this.#subscribers.set(++this.#made, subscriber);
    this.#channels.set(channel, (this.#channels.get(channel) ?? new Set()).add(subscriber));
    return this.#made;
  }

  unsubscribe(id: number): void {
    const subscriber = this.#subscribers.get(id);
    if (subscriber === undefined) return;
    this.#subscribers.delete(id);
    const others = this.#channels.get(subscriber.channel)!;
    if (others.delete(subscriber) && others.size === 0) this.#channels.delete(subscriber.channel);
  }

  /** The next delivery, or a program that waits for it. */
  next(id: number): unknown {
    const subscriber = this.#subscribers.get(id)!;
    return subscriber.queue.shift() ?? control((fiber) => {
      if (subscriber.queue.size > 0) return subscriber.queue.shift();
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

  /** Gives a function that tells those who are subscribed now that they may have missed something. */
  interrupted(): () => void {
    const present = [...this.#subscribers.values()];
    return () => this.#hand(present, { missed: "disconnected" });
  }

  /** Subscribers run afterwards, so a publisher waits for none of them and all see one order. */
  #hand(subscribers: readonly Subscriber[], delivery: Delivery): void {
    if (subscribers.length === 0) return;
    for (const each of subscribers) {
      const full = each.queue.size >= each.capacity;
      if (full) each.queue = new Queue();
      each.queue.push(full ? { missed: "behind" } : delivery);
    }
    queueMicrotask(() => {
      for (const each of subscribers) {
        const { waiting, queue } = each;
        if (waiting === undefined || queue.size === 0) continue;
        each.waiting = undefined;
        waiting.resume(queue.shift());
      }
    });
  }
}

export function topicsHandler(hub: Hub, operations: {
  subscribe(channel: string, capacity: number): unknown;
  publish(channel: string, text: string): unknown;
}, keeps?: "memory"): Handler<never, never, never> {
  const all = {
    ...operations,
    next: (id: number) => hub.next(id),
    unsubscribe: (id: number) => hub.unsubscribe(id),
  };
  return toHandler({ capability: TOPICS, operations: all as unknown as Operations, keeps });
}

export function memoryTopics(): Handler<never, never, never> {
  const hub = new Hub();
  return topicsHandler(hub, {
    subscribe: (channel, capacity) => ok(hub.subscribe(channel, capacity)),
    publish: (channel, text) => ok(hub.deliver(channel, text)),
  }, "memory");
}
