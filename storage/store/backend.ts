/** The rules of `Store`, written once over the little that a backend has to do. */
import { chain, type Operations, toHandler } from "../../runtime/kernel.ts";
import { err, type Handler, ok, type Result } from "../../runtime/mod.ts";
import {
  cannotIncrement,
  checkKey,
  checkTtl,
  decode,
  encode,
  sameValue,
  sum,
  Unwritten,
} from "./format.ts";

/** Stored text, or undefined for none. */
export type Text = string | undefined;

/** Each method is atomic. A `ttlMs` of `Infinity` is for ever. */
export interface Backend<Async extends boolean> {
  read(key: string): Later<Async, Text>;
  /** Writing no text deletes. */
  write(key: string, text: Text, ttlMs: number): Later<Async, unknown>;
  /** Writes only if the text is `expected`. Gives the text that it found. */
  swap(key: string, expected: Text, text: Text, ttlMs: number): Later<Async, Text>;
  /** Writes `sum(found, by)` if there is one. `ttlMs` is for a new key; the answer's is what is left. */
  add(key: string, by: number, ttlMs: number): Later<Async, { found: Text; ttlMs: number }>;
}

type Later<Async, T> = Async extends true ? Promise<T> : T;

/** Makes the program for one use of a backend. It yields a `Result` of what `use` gave. */
export type Access = (use: (backend: Backend<boolean>) => unknown) => unknown;

/**
 * The operations hold no state of a run, so an app binds them once for all requests. If `access`
 * performs no operations, `declared` must say that its program is a write.
 */
export function storeHandler(
  access: Access,
  declared = (program: unknown): unknown => program,
  keeps?: "memory",
): Handler<never, never, never> {
  const ask = <T>(
    use: (backend: Backend<boolean>) => T | Promise<T>,
    answer: (value: T) => unknown,
  ) =>
    chain(
      declared(access(use)),
      (result: Result<T, unknown>) => result.tag === "Ok" ? answer(result.value) : result,
    );

  // Equal values can differ as text, in the order of their fields. The text found is tried next.
  const swap = (key: string, expected: Text, text: Text, ttlMs: number): unknown =>
    ask<Text>(
      (backend) => backend.swap(key, expected, text, ttlMs),
      (found) =>
        found !== expected && sameValue(key, found, expected)
          ? swap(key, found, text, ttlMs)
          : ok(found === expected),
    );

  const write = (key: string, text: Text, ttlMs: number) =>
    ask((backend) => backend.write(key, text, ttlMs), () => ok());

  const textOf = (key: string, value: unknown) =>
    keeps === "memory" && value instanceof Unwritten ? value as never : encode(key, value);

  type Options = { readonly ttlMs?: number; readonly by?: number };
  const operations = {
    get(key: string) {
      checkKey(key);
      return chain(
        access((backend) => backend.read(key)),
        (result: Result<Text, object>) =>
          result.tag === "Ok"
            ? ok(decode(key, result.value) as never)
            : err({ ...result.error, uncertain: false }),
      );
    },
    set: (key: string, value: unknown, { ttlMs }: Options = {}) =>
      write(checkKey(key), textOf(key, value), checkTtl(key, ttlMs)),
    delete: (key: string) => write(checkKey(key), undefined, Infinity),
    increment(key: string, { by = 1, ttlMs }: Options = {}) {
      const lifetime = checkTtl(checkKey(key), ttlMs);
      if (!Number.isSafeInteger(by)) throw cannotIncrement(key, undefined, by);
      return ask((backend) => backend.add(key, by, lifetime), ({ found, ttlMs }) => {
        const count = sum(found, by);
        if (count === undefined) throw cannotIncrement(key, found, by);
        return ok({ count, ttlMs });
      });
    },
    compareAndSet(key: string, expected: unknown, value: unknown, { ttlMs }: Options = {}) {
      const text = (value: unknown) => value === undefined ? undefined : textOf(key, value);
      return swap(checkKey(key), text(expected), text(value), checkTtl(key, ttlMs));
    },
  };
  return toHandler({ capability: "Store", operations: operations as unknown as Operations, keeps });
}
