/** Whether to give a step its second argument: `seq`'s context, or the index in `par.map`. */

type Callable = (...args: never[]) => unknown;

const UNARY = new WeakSet<Callable>();

/** Marks a function whose optional parameters are not meant for a step's second argument. */
export function unary<F extends Callable>(step: F): F {
  UNARY.add(step);
  return step;
}

/** A default value or a rest parameter, before the end of a function's parameter list. */
const UNCOUNTED = /^[^)=.]*[=.]/;

/**
 * `length` stops counting at a default value or a rest parameter, so only the source shows those.
 * A built-in function has no source, and so `console.log` and `Array.from` get one argument.
 */
export function takesSecond(step: Callable): boolean {
  return step.length > 1 ||
    UNCOUNTED.test(Function.prototype.toString.call(step)) && !UNARY.has(step);
}
