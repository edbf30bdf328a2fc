/**
 * Passes a value through up to 12 functions, left to right. Combinators take their program last so
 * that they fit here.
 *
 * ```ts
 * import { pipe } from "@typelang/core";
 *
 * pipe(" 41 ", (text) => text.trim(), Number, (n) => n + 1); // 42
 * ```
 */
export function pipe<
  A,
  B = A,
  C = B,
  D = C,
  E = D,
  F = E,
  G = F,
  H = G,
  I = H,
  J = I,
  K = J,
  L = K,
  M = L,
>(
  value: A,
  ab?: (value: A) => B,
  bc?: (value: B) => C,
  cd?: (value: C) => D,
  de?: (value: D) => E,
  ef?: (value: E) => F,
  fg?: (value: F) => G,
  gh?: (value: G) => H,
  hi?: (value: H) => I,
  ij?: (value: I) => J,
  jk?: (value: J) => K,
  kl?: (value: K) => L,
  lm?: (value: L) => M,
): NoInfer<M>;
export function pipe(
  value: unknown,
  ...steps: (((value: unknown) => unknown) | undefined)[]
): unknown {
  for (const step of steps) if (step !== undefined) value = step(value);
  return value;
}
