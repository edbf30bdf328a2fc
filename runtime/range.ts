/** The check of a numeric option. It refuses NaN and whatever is not a number. */

/** Returns `value` if it is from `least` to `most`. Otherwise it throws `Cannot ${action}: …`. */
export function inRange(
  action: string,
  name: string,
  value: number,
  least: number,
  most = Infinity,
): number {
  if (typeof value === "number" && value >= least && value <= most) return value;
  throw outOfRange(action, name, value, bounds(least, most));
}

/** The same for a whole number. It takes `Infinity`, which stands for no limit, unless `most` is given. */
export function countInRange(
  action: string,
  name: string,
  value: number,
  least: number,
  most = Infinity,
): number {
  const whole = Number.isInteger(value) || value === Infinity;
  if (whole && value >= least && value <= most) return value;
  throw outOfRange(action, name, value, `a whole number, ${bounds(least, most)}`);
}

function bounds(least: number, most: number): string {
  return most >= Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
}

function outOfRange(action: string, name: string, value: unknown, wanted: string): RangeError {
  const got = typeof value === "string" ? JSON.stringify(value) : String(value);
  return new RangeError(`Cannot ${action}: ${name} must be ${wanted}, got ${got}`);
}

/** `setTimeout` fires at once when asked for more. */
export const LONGEST_TIMER = 2 ** 31 - 1;
