import type { Async } from "../runtime/effects/async.ts";
import type { Exception } from "../runtime/effects/exception.ts";
import type { Handler } from "../runtime/handler.ts";
import {
  defineInterface,
  fallible,
  type HandlerMakers,
  type Outline,
  type Signature,
} from "../runtime/interface.ts";
import type { Result } from "../runtime/result.ts";
import type { Capability, Declared, Program } from "../runtime/types.ts";
import { kvStore } from "./kv.ts";
import type { Kv } from "./kv_turn.ts";
import { type MemoryOptions, memoryStore } from "./memory.ts";
import { type RedisClient, redisStore } from "./redis.ts";
import type { RemoteOptions, StoreUnavailable } from "./remote.ts";
import { sqlStore } from "./sql.ts";

/** The need for state that outlives a request, and that every instance of an app can share. */
export interface Store extends Declared<"Store", Outline<StoreSignatures>> {}

/** @internal */
export type StoreProgram<A> = Program<A, Store | Exception<StoreUnavailable>>;

/** @internal */
export interface Expiry {
  /** Milliseconds until the key is gone. The default is never. */
  readonly ttlMs?: number;
}

/** @internal */
export interface StoreOperations {
  /** Yields a copy of the value, or undefined if there is none. `T` is not checked. */
  get<T = unknown>(key: string): StoreProgram<T | undefined>;
  /** Replaces the value and its expiry. A value is JSON data: anything else is a defect. */
  set(key: string, value: NonNullable<unknown> | null, options?: Expiry): StoreProgram<void>;
  /** Removes the key, if it is there. */
  delete(key: string): StoreProgram<void>;
  /**
   * Atomically adds `by` (default 1) to a whole number that starts at 0. Only the call that creates
   * the key sets its expiry. Yields the new count and the time left, which may be `Infinity`.
   */
  increment(
    key: string,
    options?: Expiry & { readonly by?: number },
  ): StoreProgram<{ readonly count: number; readonly ttlMs: number }>;
  /**
   * As `set`, but only if the key's value equals `expected`, and yields whether it did. Undefined
   * means no value: as `expected` it creates, and as `value` it deletes.
   */
  compareAndSet(
    key: string,
    expected: unknown,
    value: unknown,
    options?: Expiry,
  ): StoreProgram<boolean>;
}

/** @internal */
export type StoreSignatures = {
  [K in keyof StoreOperations]: StoreOperations[K] extends
    (...args: infer Args) => StoreProgram<infer A>
    ? Signature<Args, A, StoreUnavailable, Result<A, StoreUnavailable>>
    : never;
};

/** @internal */
export type StoreMakers = Omit<HandlerMakers<"Store", StoreSignatures>, "op">;

type Arguments<K extends keyof StoreOperations> = Parameters<StoreOperations[K]>;

const described = defineInterface("Store", {
  get: fallible<(...args: Arguments<"get">) => never, StoreUnavailable>(),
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
 * in Redis and in SQL. Every app has a memory store of its own until it is given another.
 *
 * ```ts
 * import { Async, Exception, seq, stack } from "@typelang/core";
 * import { Store } from "@typelang/core/store";
 *
 * const remembered = seq()
 *   .do(() => Store.set("greeting", { text: "Hello" }, { ttlMs: 60_000 }))
 *   .return(() => Store.get("greeting"));
 * await stack(Async.live(), Store.memory(), Exception.tryCatch()).run(remembered);
 * // { tag: "Ok", value: { text: "Hello" } }
 * ```
 */
export const Store: StoreOperations & StoreMakers & {
  readonly op: StoreOperations;
  /**
   * A new, empty store in this process, which all runs under this handler share. It tells time by
   * `Async`. When it is full, the least recently used keys go.
   */
  memory(options?: MemoryOptions): Handler<Store, Async>;
  /** Uses a database from `Deno.openKv()`, which stays yours to close. */
  kv(kv: Kv, options?: RemoteOptions): Handler<Store>;
  /** Uses Redis 6 or later through your client, which stays yours to connect and to close. */
  redis(client: RedisClient, options?: RemoteOptions): Handler<Store>;
  /**
   * Uses a table in the database of the `Sql` handler listed before it, and tells time by `Async`.
   * Inside `Sql.transaction`, it commits or rolls back with the rest.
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
