import type { Handler } from "../../runtime/mod.ts";
import type { Backend, Text } from "./backend.ts";
import { type RemoteOptions, remoteStore } from "./remote.ts";

/**
 * The one method that is needed of a client. The `redis` package's has it.
 * @internal
 */
export interface RedisClient {
  /** Sends one command. If `abortSignal` aborts before it is sent, it should not be. */
  sendCommand(command: string[], options: { abortSignal: AbortSignal }): Promise<unknown>;
}

// Scripts are atomic: https://redis.io/docs/latest/develop/programmability/eval-intro/
// Stored text is never empty, so in their arguments "" stands for no text, or for no expiry.
const PUT = `
local function put(text, ttl)
  if text == '' then redis.call('DEL', KEYS[1])
  elseif ttl == '' then redis.call('SET', KEYS[1], text)
  else redis.call('SET', KEYS[1], text, 'PX', ttl) end
end
local found = redis.call('GET', KEYS[1])`;

const SWAP = `${PUT}
if found == (ARGV[1] ~= '' and ARGV[1]) then put(ARGV[2], ARGV[3]) end
return found`;

/** The same rule as `sum` in format.ts. */
const ADD = `${PUT}
local before = tonumber(string.match(found or '1:0', '^1:(%-?%d+)$') or '')
if before and math.abs(before) < 2^53 and math.abs(before + ARGV[1]) < 2^53 then
  local text = string.format('1:%.0f', before + ARGV[1])
  if found then redis.call('SET', KEYS[1], text, 'KEEPTTL') else put(text, ARGV[2]) end
end
return {redis.call('PTTL', KEYS[1]), found}`;

const utf8 = new TextDecoder();

/** A client may be set to answer with bytes. */
function toText(reply: unknown): Text {
  if (reply instanceof Uint8Array) return utf8.decode(reply);
  return typeof reply === "string" ? reply : undefined;
}

function backend(client: RedisClient, prefix: string, abortSignal: AbortSignal): Backend<true> {
  const send = (...command: string[]) => client.sendCommand(command, { abortSignal });
  const at = (key: string) => `${prefix}:${key}`;
  const ttl = (ttlMs: number) => ttlMs === Infinity ? "" : `${ttlMs}`;
  return {
    read: async (key) => toText(await send("GET", at(key))),
    write: (key, text, ttlMs) =>
      text === undefined
        ? send("DEL", at(key))
        : send("SET", at(key), text, ...ttlMs === Infinity ? [] : ["PX", `${ttlMs}`]),
    swap: async (key, expected = "", text = "", ttlMs) =>
      toText(await send("EVAL", SWAP, "1", at(key), expected, text, ttl(ttlMs))),
    async add(key, by, ttlMs) {
      const [left, found] = await send("EVAL", ADD, "1", at(key), `${by}`, ttl(ttlMs)) as unknown[];
      return { found: toText(found), ttlMs: Number(left) < 0 ? Infinity : Number(left) };
    },
  };
}

export function checkClient(client: RedisClient): void {
  if (typeof client?.sendCommand !== "function") {
    throw new TypeError("Cannot use Redis: the client has no sendCommand method");
  }
  // Only ioredis and its forks have this method. Their sendCommand takes an object of their own.
  if ("defineCommand" in client) {
    throw new TypeError(
      "Cannot use Redis: this is a client of ioredis. Give one of the redis package",
    );
  }
}

export function redisStore(
  client: RedisClient,
  options: RemoteOptions = {},
): Handler<never, never, never> {
  checkClient(client);
  return remoteStore("Redis", options, (prefix, signal) => backend(client, prefix, signal));
}
