/** The store's types, apart from its drivers, which an app that names only the type need not check. */
import type { Exception, Program, Result } from "../../runtime/mod.ts";
import type { Declared, Outline, Signature } from "../../runtime/support.ts";
import type { StoreUnavailable } from "./remote.ts";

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
