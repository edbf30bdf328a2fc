import type { Handler } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { toHandler } from "../kernel/handler.ts";
import { chain } from "../kernel/instruction.ts";
import { countInRange } from "../range.ts";
import type { BuiltIn, Program } from "../types.ts";

/** The need for chance. */
export type Random = BuiltIn<"Random", "next" | "int" | "uuid">;

/** @internal */
export interface RandomOperations {
  /** Yields a number from 0 up to, but not including, 1. It is not fit for secrets. */
  next(): Program<number, Random>;
  /** Yields a whole number from `min` to `max`, both included. It is not fit for secrets. */
  int(min: number, max: number): Program<number, Random>;
  /** Yields a version 4 UUID. The live handler's are cryptographically random. */
  uuid(): Program<string, Random>;
}

const next = operation("Random", "next", false, "local")();
const uuid = operation("Random", "uuid", false, "local")();

const op: RandomOperations = {
  next: () => next,
  uuid: () => uuid,
  int(min, max) {
    const { MIN_SAFE_INTEGER: least, MAX_SAFE_INTEGER: most } = Number;
    countInRange("pick a whole number", "min", min, least, most);
    countInRange("pick a whole number", "max", max, min, most);
    return chain(next, (fraction: number) => min + Math.floor(fraction * (max - min + 1)));
  },
};

/** A Weyl sequence put through an integer hash: small, and even enough for tests. */
function sequence(seed: number): () => number {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/**
 * Numbers and UUIDs, real or repeatable.
 *
 * ```ts
 * import { Random, stack } from "@typelang/core";
 *
 * await stack(Random.seeded(7)).run(Random.int(1, 6)); // the same roll every time
 * ```
 */
export const Random: RandomOperations & {
  readonly op: RandomOperations;
  readonly spec: Random;
  /** Draws from `Math.random` and `crypto.randomUUID`. */
  live(): Handler<Random>;
  /** Gives every run the same sequence for the same 32-bit `seed`. For tests only. */
  seeded(seed: number): Handler<Random>;
} = {
  ...op,
  op,
  spec: { capability: "Random" } as Random,
  live: () =>
    toHandler({
      capability: "Random",
      operations: { next: () => Math.random(), uuid: () => crypto.randomUUID() },
    }),
  seeded: (seed) =>
    toHandler({
      capability: "Random",
      operations: () => {
        const next = sequence(seed);
        const digit = (mark: string) =>
          Math.floor(mark === "x" ? next() * 16 : 8 + next() * 4).toString(16);
        return { next, uuid: () => "xxxxxxxx-xxxx-4xxx-vxxx-xxxxxxxxxxxx".replace(/[xv]/g, digit) };
      },
    }),
};
