import type { Handler } from "../../runtime/mod.ts";
import { checkClient, type RedisClient } from "../store/redis.ts";
import { relay, type RelayOptions } from "./relay.ts";

/**
 * A client of the `redis` package, version 5 or later.
 * @internal
 */
export interface RedisPublisher extends RedisClient {
  /** Makes a client with the same settings, which is not connected yet. */
  duplicate(): unknown;
}

interface Listener {
  readonly isOpen: boolean;
  on(event: "error", listener: () => void): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  ping(): Promise<unknown>;
  destroy(): void;
}

export function redisTopics(
  client: RedisPublisher,
  options: RelayOptions = {},
): Handler<never, never, never> & Disposable {
  if (typeof client?.duplicate !== "function" || typeof client.sendCommand !== "function") {
    throw new TypeError("Cannot use Redis: give a client of the redis package");
  }
  checkClient(client);
  return relay("Redis", options, async ({ channel, closed, heard, lost }) => {
    // A connection that has subscribed can send nothing else.
    const listener = client.duplicate() as Listener;
    const close = () => listener.isOpen && listener.destroy();
    const failed = new Promise((_, reject) => listener.on("error", reject));
    failed.catch(lost);
    closed.addEventListener("abort", close);
    await Promise.race([failed, listener.connect()]);
    closed.throwIfAborted();
    await listener.subscribe(channel, heard);
    return {
      send: (message, abortSignal) =>
        client.sendCommand(["PUBLISH", channel, message], { abortSignal }),
      ping: () => listener.ping(),
    };
  });
}
