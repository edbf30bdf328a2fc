/** An operation that is passed as a step must not take `seq`'s context or an index for an argument. */

type Callable = (...args: never[]) => unknown;

const UNARY = new WeakSet<Callable>();

/** Declares that `step` is to be given the value alone. */
export function unary<F extends Callable>(step: F): F {
  UNARY.add(step);
  return step;
}

export function isUnary(step: Callable): boolean {
  return UNARY.has(step);
}
