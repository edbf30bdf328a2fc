/** What a writer has done and been told so far, kept so that it can be done again without it. */
import { toSqlite } from "./columns.ts";
import type { Asked, File } from "./file.ts";

/** How many steps, and values in their answers, are worth keeping to save one sync. */
const MOST_STEPS = 64;
const MOST_SEEN = 2_000;

/** A statement, or the text of one about a savepoint. */
export type Step = Asked | string;

export function run(file: File, step: Step): unknown {
  return typeof step === "string" ? file.command(step) : file.execute(step, false);
}

export class Draft {
  readonly #steps: Step[] = [];
  readonly #seen: unknown[] = [];

  get isFull(): boolean {
    return this.#steps.length >= MOST_STEPS;
  }

  /** Returns false, and keeps nothing, if the answer is too large. */
  add(step: Step, answer: unknown): boolean {
    const { length } = this.#seen;
    if (!flatten(answer, this.#seen)) {
      this.#seen.length = length;
      return false;
    }
    this.#steps.push(detached(step));
    return true;
  }

  /** Runs the steps again, and says whether each has the answer that it had. It may throw. */
  repeat(file: File): boolean {
    const seen: unknown[] = [];
    return this.#steps.every((step) => flatten(run(file, step), seen)) &&
      seen.length === this.#seen.length &&
      seen.every((value, at) => Object.is(value, this.#seen[at]));
  }
}

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

/** The same step, with no value that the program could change afterwards. */
export function detached(step: Step): Step {
  if (typeof step === "string" || !step.statement.values.some(isObject)) return step;
  const values = step.statement.values.map((value) => {
    if (value instanceof Uint8Array) return new Uint8Array(value);
    return isObject(value) ? toSqlite(value) : value;
  });
  return { ...step, statement: { ...step.statement, values } };
}

const END = Symbol("end");

/** Lists all that is in `value`, which the program may then change. Returns false if that is too much. */
function flatten(value: unknown, into: unknown[]): boolean {
  if (!isObject(value)) return into.push(value) <= MOST_SEEN;
  into.push(Object.getPrototypeOf(value));
  if (value instanceof Date) into.push(toSqlite(value));
  else if (Array.isArray(value) || value instanceof Uint8Array) {
    for (const item of value) if (!flatten(item, into)) return false;
  } else {
    for (const key in value) {
      into.push(key);
      if (!flatten(value[key as keyof object], into)) return false;
    }
  }
  return into.push(END) <= MOST_SEEN;
}
