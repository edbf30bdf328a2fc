/** Integers past 2^53 in a JSON body, which `readJson` gives as bigints. */
import { losesDigits } from "../../runtime/support.ts";
import { valueAt } from "../../schema/text/own.ts";
import { type Note, TOO_MANY_DIGITS } from "../../schema/text/scalars.ts";
import type { Path } from "../../schema/types.ts";

/** Adds a note for each number in `value` that a `number` cannot hold. */
export function noteBigIntegers(value: unknown, notes: Note[], path: Path = []): void {
  if ((typeof value === "bigint" || typeof value === "string") && isTooLong(String(value))) {
    notes.push({ path, ...TOO_MANY_DIGITS });
  } else if (typeof value === "object" && value !== null) {
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      const member = valueAt(value, key);
      if (typeof member === "number") continue;
      noteBigIntegers(member, notes, [...path, key]);
    }
  }
}

const isTooLong = (text: string) => /^-?\d{16}[\d.]{0,1000}$/.test(text) && losesDigits(text);
