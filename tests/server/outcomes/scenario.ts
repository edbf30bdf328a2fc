/** Random requests: what the route does, the middleware around it, and what happens to it. */
import * as fc from "fast-check";

const LEAVES = [
  "row",
  "row",
  "row",
  "slow row",
  "entry",
  "slow entry",
  "charge",
  "pause",
  "fail",
  "outage",
  "conflict",
  "throw",
] as const;

const WRAPPERS = [
  "transaction",
  "transaction",
  "transaction that returns a problem",
  "transaction that returns err",
  "retry",
  "timeout",
  "catch",
  "catch",
  "uninterruptible",
  "own ledger",
  "par",
  "race",
] as const;

export type Step =
  | { readonly kind: typeof LEAVES[number] }
  | { readonly kind: typeof WRAPPERS[number]; readonly steps: readonly Step[] };

const step = (depth: number): fc.Arbitrary<Step> => {
  const leaf = fc.record({ kind: fc.constantFrom(...LEAVES) });
  if (depth === 0) return leaf;
  const steps = fc.array(step(depth - 1), { minLength: 1, maxLength: 3 });
  return fc.oneof(leaf, fc.record({ kind: fc.constantFrom(...WRAPPERS), steps }));
};

export const LAYERS = [
  "transaction",
  "ledger",
  "ledger around a wrapped reply",
  "timeout",
  "own timeout",
  "throw",
  "fail",
  "error page",
  "friendly page",
  "error redirect",
  "recover",
  "run again",
  "wait",
  "audit",
] as const;

export const scenario = fc.record({
  layers: fc.array(fc.constantFrom(...LAYERS), { maxLength: 3 }),
  sessionAt: fc.nat(3),
  signedIn: fc.boolean(),
  steps: fc.array(step(3), { minLength: 1, maxLength: 3 }),
  end: fc.constantFrom("text", "text", "jsx", "redirect", "stream", "problem", "status"),
  /** Which of the ledger's transactions cannot commit. */
  failingCommit: fc.option(fc.nat(1), { freq: 2 }).map((n) => n === 0 ? null : n),
  interruption: fc.constantFrom("none", "none", "none", "leaves", "leaves, cancel", "shutdown"),
  /** Turns of the event loop until the interruption. */
  after: fc.nat(12),
});

export type Scenario = typeof scenario extends fc.Arbitrary<infer T> ? T : never;
