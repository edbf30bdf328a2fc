/** Reading one piece of text as a number, a boolean or a string, and saying why it cannot be. */
import { losesDigits } from "../../runtime/support.ts";
import { toBigInt } from "./beyond_json.ts";
import type { Option } from "./shape.ts";

/** Why text was left as text. The schema sees only a string, so it cannot say this itself. */
export interface Note {
  readonly path: readonly (string | number)[];
  /** What would be accepted. It follows a default message. */
  readonly hint?: string;
  /** The same for a form's visitor. */
  readonly advice: string;
  /** Whether to refuse the text even if the schema converts it, as `z.coerce.number()` would. */
  readonly misread?: boolean;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** One thousand in much of the world, and one in the rest. */
const GROUPED = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;
const BOOLEANS = new Map([
  ...["true", "on", "1", "yes"].map((word) => [word, true] as const),
  ...["false", "off", "0", "no"].map((word) => [word, false] as const),
]);

/** `value` as the option's type, or undefined when it cannot be one. */
export function read(value: string | File, option: Option): unknown {
  const { type, values } = option;
  if (typeof value !== "string") return type === "string" || type === "any" ? value : undefined;
  // Space is part of a text, but not of an address, a date, a number or a choice.
  const text = value.trim();
  switch (type) {
    case "string":
    case "any":
      if (values?.includes(value)) return value;
      // A browser counts a line break as one character, and then sends it as two.
      return (option.keepsSpace ? value : text).replaceAll("\r\n", "\n");
    case "number":
      if (!DECIMAL.test(text) || option.whole && GROUPED.test(text)) return undefined;
      return losesDigits(text) ? undefined : Number(text);
    case "bigint":
      return toBigInt(text);
    case "boolean":
      return BOOLEANS.get(text.toLowerCase());
  }
}

/** `value` as the first of `options` that accepts it, or undefined when none does. */
export function readExactly(value: string | File, options: readonly Option[]): unknown {
  for (const option of options) {
    const reading = read(value, option);
    if (reading !== undefined && (option.values?.includes(reading) ?? true)) return reading;
  }
}

export const TOO_MANY_DIGITS = {
  hint: "a number holds 15 digits exactly, and this one would lose some",
  advice: "Enter fewer digits",
  misread: true,
};

/** What to say of text that none of `options` can read. */
export function noteOn(text: string, options: readonly Option[]): Omit<Note, "path"> | undefined {
  const numeric = options.filter(({ type }) => type === "number" || type === "bigint");
  if (numeric.length === 0) {
    if (!options.some(({ type }) => type === "boolean")) return undefined;
    return {
      hint: "send true, on, yes or 1, or else false, off, no or 0",
      advice: "Choose yes or no",
    };
  }
  if (numeric.every(({ values }) => values !== undefined)) return undefined;
  const whole = numeric.every((option) => option.whole);
  if (!/\p{Nd}/u.test(text)) return { advice: whole ? "Enter a whole number" : "Enter a number" };
  if (numeric[0].type === "number" && DECIMAL.test(text) && losesDigits(text)) {
    return TOO_MANY_DIGITS;
  }
  return whole
    ? {
      hint: "write digits with no separators, as in 1000",
      advice: "Enter a whole number with no separators, such as 1000",
      misread: GROUPED.test(text),
    }
    : {
      hint: "write a point before any decimals and no other separators, as in 1234.5",
      advice: "Enter a number such as 1234.5",
    };
}
