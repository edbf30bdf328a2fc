import { chain, control, fail, operation, Source } from "../../runtime/kernel.ts";
import {
  type Capability,
  type Exception,
  type Handler,
  type Program,
  Resource,
  type Stream,
} from "../../runtime/mod.ts";
import { countInRange, isPlain, type Literals } from "../../runtime/support.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { checkKey } from "../store/format.ts";
import { checkSchema, pack, type Reading, unpack } from "../store/payload.ts";
import type { StoreUnavailable } from "../store/remote.ts";
import { onCommit } from "./commit.ts";
import { type Delivery, type HubOptions, memoryTopics, TOPICS } from "./hub.ts";
import { type ListeningPool, postgresTopics } from "./postgres.ts";
import { type RedisPublisher, redisTopics } from "./redis.ts";
import type { RelayOptions } from "./relay.ts";

/** The need to publish to topics, or to subscribe to them. Every app has a handler for it. */
export type Topics = Capability<"typelang/Topics">;

/**
 * The error of a subscription that may not have had every message.
 *
 * ```ts
 * import type { MessagesMissed } from "@typelang/core/store";
 *
 * const wasTooSlow = (error: MessagesMissed) => error.reason === "behind";
 * ```
 */
export interface MessagesMissed {
  /** Its name in `catchTag` and `errors`. An app's default reply is 503. */
  readonly tag: "MessagesMissed";
  /** It fell too far behind, a connection or a publisher was lost, or a message did not fit the schema. */
  readonly reason: "behind" | "disconnected" | "unreadable";
}

/** @internal */
export interface SubscribeOptions {
  /** How many messages may wait for this subscriber before it misses them. The default is 1,024. */
  readonly capacity?: number;
}

/**
 * What {@linkcode topic} returns. A key says whom a message is for, such as a user or a room.
 *
 * ```ts
 * import type { Topic } from "@typelang/core/store";
 *
 * const announce = (stock: Topic<number>, sku: string) => stock.publish(sku, 0);
 * ```
 */
export interface Topic<A> {
  /**
   * Sends `message` to the present subscribers of `key`. Inside a transaction, on its commit.
   *
   * With Redis or PostgreSQL, it is announced before the commit, which costs two more round trips.
   * If the process then dies, or never learns whether it committed, the key's subscribers are told
   * after 4 seconds that they missed a message. A process that cannot reach the server tells all
   * subscribers once it is back, so only one that also dies before then loses a message unnoticed.
   *
   * A failure to publish after a commit goes to `onDefect`, since the commit stands. The route
   * waits for the attempt, so keep the handler's `timeoutMs` well below the request's `timeout`.
   */
  publish(key: string | number, message: A): Program<void, Topics | Exception<StoreUnavailable>>;
  /**
   * The messages of `key`, with `catchUp` among them whenever the present state should be read: as
   * soon as the subscription stands, and each time that messages may have been missed.
   */
  subscribe<const B extends Literals>(
    key: string | number,
    options: SubscribeOptions & { readonly catchUp: B },
  ): Stream<A | B, Topics | Exception<StoreUnavailable>>;
  /** The messages of `key` from when the stream is opened. It fails if any may have been missed. */
  subscribe(
    key: string | number,
    options?: SubscribeOptions,
  ): Stream<A, Topics | Exception<StoreUnavailable | MessagesMissed>>;
}

const publish = operation(TOPICS, "publish", true, "write");
const subscribe = operation(TOPICS, "subscribe", true, "read");
const next = operation(TOPICS, "next", false, "local");
const unsubscribe = operation(TOPICS, "unsubscribe", false, "local");
const announce = operation(TOPICS, "announce", false, "local", "aside");

/**
 * Declares a kind of message that programs publish, and that streams receive while they are open.
 * Nothing is kept for later: use a job for what must not be lost.
 *
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 * import { createApp, route, sse } from "@typelang/core/server";
 * import { topic } from "@typelang/core/store";
 *
 * const said = topic("said", Schema.String);
 * const listen = route("GET /rooms/:room", ({ params }) => sse(said.subscribe(params.room)));
 * await createApp({ routes: [listen] }).run(said.publish("lobby", "Hello"));
 * ```
 */
export function topic<A>(name: string, schema: StandardSchema<A>): Topic<A> {
  checkSchema(`make the topic "${checkKey(name, "topic", 128)}"`, schema);
  const channelOf = (key: string | number) =>
    JSON.stringify([name, checkKey(Number.isFinite(key) ? `${key}` : key as string)]);

  // A decoded message can be many times its text, so one that waits in a queue does not keep it.
  const readings = new WeakMap<Delivery, WeakRef<Reading>>();
  const read = (delivery: Delivery & { readonly text: string }) =>
    readings.get(delivery)?.deref() ??
      chain(unpack(name, schema, delivery.text), (reading: Reading) => {
        readings.set(delivery, new WeakRef(frozen(reading)));
        return reading;
      });

  return {
    publish(key, message) {
      const channel = channelOf(key);
      const text = pack("publish to", name, schema, message);
      return chain(text, (text) => onCommit(publish(channel, text), announce(channel)));
    },
    subscribe(key: string | number, options: SubscribeOptions & { catchUp?: unknown } = {}) {
      const [channel, { capacity = 1_024 }] = [channelOf(key), options];
      countInRange(`subscribe to "${name}"`, "capacity", capacity, 1);
      const catchUp = "catchUp" in options ? { value: options.catchUp } : undefined;
      const missed = (reason: MessagesMissed["reason"]) =>
        catchUp ?? fail({ tag: "MessagesMissed", reason });
      const boxed = (reading: Reading) =>
        reading.problem === undefined ? reading : missed("unreadable");
      const received = (delivery: Delivery) =>
        "missed" in delivery ? missed(delivery.missed) : chain(read(delivery), boxed);

      const held = Resource.acquire(() => subscribe(channel, capacity), (id) => unsubscribe(id));
      return new Source(chain(held, (id: number) => {
        let pulls = 0;
        const pull = () => pulls++ === 0 && catchUp || chain(next(id), received);
        return { pull: control(pull) };
      })) as never;
    },
  };
}

/** Subscribers share one decoded message, so none may change it. */
function frozen<T>(value: T): T {
  if (Array.isArray(value) || isPlain(value)) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/**
 * The handlers that carry topics' messages. An app uses its own memory until it is given another.
 *
 * ```ts
 * import { createApp } from "@typelang/core/server";
 * import { Topics } from "@typelang/core/store";
 *
 * const shared = Topics.memory();
 * const [shop, admin] = [1, 2].map(() => createApp({ routes: [], handlers: [shared] }));
 * ```
 */
export const Topics: {
  /** Stands for the capability in types, and in `perApp`. */
  readonly spec: Topics;
  /** Reaches the subscribers under this handler, in this process. */
  memory(options?: HubOptions): Handler<Topics>;
  /**
   * Publishes through your client, and listens on one copy of it, which closes with the app. The
   * connection opens when it is first needed, is checked every 10 seconds, and is opened again if
   * it has died. Every process hears every message of the app.
   */
  redis(client: RedisPublisher, options?: RelayOptions): Handler<Topics> & Disposable;
  /**
   * Publishes and listens on one more connection with your `pg` pool's settings, until the app closes.
   *
   * The connection is kept as that of `redis` is, and long messages are split. Behind a pooler, the
   * first subscription opens a second connection for a moment, to see that notifications arrive. If
   * they do not, as with PgBouncer in transaction mode, subscribing fails as in an outage, and
   * `onOutage` says why.
   */
  postgres(pool: ListeningPool, options?: RelayOptions): Handler<Topics> & Disposable;
} = {
  spec: { capability: TOPICS } as Topics,
  memory: memoryTopics,
  redis: redisTopics,
  postgres: postgresTopics,
};
