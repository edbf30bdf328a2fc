import {
  type Async,
  type Capability,
  defineInterface,
  fallible,
  type Handler,
} from "../../runtime/mod.ts";
import type { HandlerMakers } from "../../runtime/support.ts";
import { kvStore } from "./kv.ts";
import type { Kv } from "./kv_turn.ts";
import { type MemoryOptions, memoryStore } from "./memory.ts";
import type { Store as StoreNeed, StoreOperations, StoreSignatures } from "./operations.ts";
import { type RedisClient, redisStore } from "./redis.ts";
import type { RemoteOptions, StoreUnavailable } from "./remote.ts";
import { sqlStore } from "./sql.ts";

/** The need for state that outlives a request, and that every instance of an app can share. */
export type Store = StoreNeed;

/** @internal */
export type StoreMakers = Omit<HandlerMakers<"Store", StoreSignatures>, "op">;

type Arguments<K extends keyof StoreOperations> = Parameters<StoreOperations[K]>;

const described = defineInterface("Store", {
  get: fallible<(...args: Arguments<"get">) => never, StoreUnavailable>({ kind: "read" }),
  set: fallible<(...args: Arguments<"set">) => never, StoreUnavailable>(3),
  delete: fallible<(...args: Arguments<"delete">) => never, StoreUnavailable>(),
  increment: fallible<(...args: Arguments<"increment">) => never, StoreUnavailable>(2),
  compareAndSet: fallible<(...args: Arguments<"compareAndSet">) => never, StoreUnavailable>(4),
});

/** `keys.map(Store.get)` compiles, and must not give a handler the index for its `{ signal }`. */
const op = {
  ...described.op,
  get: (key: string) => described.get(key),
  delete: (key: string) => described.delete(key),
} as unknown as StoreOperations;

/**
 * Keys of up to 512 bytes, with JSON values of up to 64,000, which behave alike in memory, in Deno KV,
 * in Redis and in SQL. An app that lists none has a memory store of its own, or `Store.sql()` if it
 * lists `Sql` and uses `idempotent`.
 *
 * A key is any well-formed text, and those that start with `rate:`, `session:`, `recording:`,
 * `idempotent:` or `idempotent-reply:` belong to the framework. A value is stored as the format's
 * version, a colon and JSON, as in `1:{"name":"Ada"}`. Using a value of another version is a
 * defect, and leaves it as it is.
 *
 * For a store of your own, write `Store.handler` with functions that answer `ok(value)` or `err({
 * tag: "StoreUnavailable", message })`.
 *
 * ```ts
 * import { Async, Exception, gen, stack } from "@typelang/core";
 * import { Store } from "@typelang/core/store";
 *
 * const remembered = gen(function* () {
 *   yield* Store.set("greeting", { text: "Hello" }, { ttlMs: 60_000 });
 *   return yield* Store.get("greeting");
 * });
 * await stack(Async.live(), Store.memory(), Exception.tryCatch()).run(remembered);
 * // { tag: "Ok", value: { text: "Hello" } }
 * ```
 */
export const Store: StoreOperations & StoreMakers & {
  readonly op: StoreOperations;
  /**
   * A new, empty store in this process, which all runs under this handler share. It tells time by
   * `Async`. When it is full, it refuses writes with `StoreUnavailable`.
   *
   * It counts two bytes for each character, so its real use of memory is somewhat higher.
   * Disposable keys go least recently used first, and those never used again go soonest. Sessions,
   * rate limits and recordings always have a quarter of each limit, if need be on top of it.
   *
   * It is a defect for a `handlers` function or a middleware to make one for every request. To test
   * expiry in the default store, use `app.with(Async.virtual())`, since a clock in `handlers` comes
   * after it.
   */
  memory(options?: MemoryOptions): Handler<Store, Async>;
  /**
   * Uses a database from `Deno.openKv()`, which stays yours to close.
   *
   * `[prefix, key]` holds `{ text, expiresAt }`: UTF-8 bytes, and milliseconds since 1970 or
   * `Infinity`. A key expires by the instance's clock, however late KV deletes it.
   *
   * An instance that loses the race for a key for 100 ms reserves it, with `{ version: 1, until }`
   * in `[prefix, key, "turn"]`. The others wait for at most half of `timeoutMs`. A write to a busy
   * key can take seven round trips, and one or two more for each other distant instance. The
   * default `timeoutMs` suits up to three instances that are 100 ms away.
   */
  kv(kv: Kv, options?: RemoteOptions): Handler<Store>;
  /**
   * Uses Redis 6 or later through your client, which stays yours to connect and to close.
   *
   * A value is kept under `prefix:key`. An ioredis client is refused. To use it or another, pass an
   * object with `sendCommand(command, { abortSignal })`, which gets an array of strings and
   * resolves to the reply. The commands are `GET`, `SET`, `DEL` and `EVAL`, each on one key.
   */
  redis(client: RedisClient, options?: RemoteOptions): Handler<Store>;
  /**
   * Uses a table in the database of the `Sql` handler listed before it, and tells time by `Async`.
   * Inside `Sql.transaction`, it commits or rolls back with the rest.
   *
   * It makes `typelang_store_v1` on first use, with the columns `key`, `value` and `expires`. About
   * once a minute, a write also deletes the rows that have expired.
   */
  sql(options?: Pick<RemoteOptions, "prefix">): Handler<Store, Capability<"Sql"> | Async>;
} = {
  ...described as unknown as StoreMakers,
  ...op,
  op,
  memory: memoryStore,
  kv: kvStore,
  redis: redisStore,
  sql: sqlStore,
};
