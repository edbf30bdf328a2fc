/**
 * A job's input or a topic's message as text. Version 1 is the store's text for
 * `{ data, dates, bigints }`, whose two lists hold the paths of the strings that stand for those.
 * A workflow's results may also have `gaps`, for undefined in an array, and `numbers` such as NaN.
 */
import { control } from "../../runtime/kernel.ts";
import { fn, type Program } from "../../runtime/mod.ts";
import { isPlain } from "../../runtime/support.ts";
import { pathOf, type StandardResult, type StandardSchema } from "../../schema/text/standard.ts";
import { decode, encode, sameValue } from "./format.ts";

type Path = readonly string[];

interface Stored {
  readonly data?: unknown;
  readonly dates?: readonly Path[];
  readonly bigints?: readonly Path[];
  readonly gaps?: readonly Path[];
  readonly numbers?: readonly Path[];
}

/** A value in a box, where the kernel cannot take it for a program, or why there is none. */
export type Reading = { readonly value: unknown; readonly problem?: undefined } | {
  readonly problem: string;
};

/** Beyond these `encode` refuses the value, so the rest of it need not be looked at. */
const [DEEPEST, MOST_PARTS] = [64, 64_000];

export function toText(name: string, value: unknown, isResult = false): string {
  const [dates, bigints, gaps, numbers]: Path[][] = [[], [], [], []];
  const item = (part: unknown, path: Path): unknown => {
    if (part !== undefined || !isResult) return plain(part, path);
    gaps.push(path);
    return 0;
  };
  let parts = 0;
  const plain = (part: unknown, path: Path): unknown => {
    if (typeof part === "bigint") {
      bigints.push(path);
      return `${part}`;
    }
    if (part instanceof Date && part.toJSON() !== null) {
      dates.push(path);
      return part.toJSON();
    }
    if (isResult && typeof part === "number" && !Number.isFinite(part)) {
      numbers.push(path);
      return `${part}`;
    }
    if (path.length > DEEPEST || ++parts > MOST_PARTS) return part;
    if (Array.isArray(part)) return part.map((each, at) => item(each, [...path, `${at}`]));
    if (!isPlain(part)) return part;
    const fields = Object.entries(part);
    return Object.fromEntries(fields.map(([key, field]) => [key, plain(field, [...path, key])]));
  };
  const data = plain(value, []);
  return encode(name, {
    data,
    ...dates.length > 0 && { dates },
    ...bigints.length > 0 && { bigints },
    ...gaps.length > 0 && { gaps },
    ...numbers.length > 0 && { numbers },
  });
}

/** The value as it was given and, for a schema that reads dates from text, as plain JSON. */
function formsOf(name: string, text: string): unknown[] {
  const stored = decode(name, text) as Stored;
  if (!stored.dates && !stored.bigints && !stored.gaps && !stored.numbers) return [stored.data];
  const revived = decode(name, text);
  const revive = (paths: readonly Path[] = [], make: (text: string) => unknown) => {
    for (const path of paths) {
      ["data", ...path].reduce((parent, key, at) => {
        if (!Object.hasOwn(parent, key)) throw new Error("its stored JSON is damaged");
        return at < path.length ? parent[key] : parent[key] = make(parent[key] as string) as never;
      }, revived as Record<string, never>);
    }
  };
  revive(stored.dates, (text) => new Date(text));
  revive(stored.bigints, BigInt);
  revive(stored.gaps, () => undefined);
  revive(stored.numbers, Number);
  return [(revived as Stored).data, stored.data];
}

/** What `toText` was given. */
export function fromText(name: string, text: string): unknown {
  return formsOf(name, text)[0];
}

function validate(schema: StandardSchema, value: unknown): Program<StandardResult<unknown>> {
  return control((fiber) => {
    const result = schema["~standard"].validate(value);
    return result instanceof Promise ? fiber.await(result) : result;
  });
}

/** Decodes stored text by `schema`. */
export const unpack: (name: string, schema: StandardSchema, text: string) => Program<Reading> = fn(
  function* (name: string, schema: StandardSchema, text: string) {
    let forms, problem;
    try {
      forms = formsOf(name, text);
    } catch (error) {
      return { problem: (error as Error).message };
    }
    for (const form of forms) {
      const result = yield* validate(schema, form);
      if (result.issues === undefined) return { value: result.value };
      const place = pathOf(result.issues[0]).join(".");
      problem ??= `it does not fit the schema${place && ` at ${place}`}: ${
        result.issues[0].message
      }`;
    }
    return { problem: problem! };
  },
);

/** The text of what `schema` makes of `value`. It is a defect if that would not be read back. */
export const pack: (
  action: string,
  name: string,
  schema: StandardSchema,
  value: unknown,
) => Program<string> = fn(
  function* (action: string, name: string, schema: StandardSchema, value: unknown) {
    const refuse = (reason: string) => new TypeError(`Cannot ${action} "${name}": ${reason}`);
    const direct = yield* validate(schema, value);
    const first: Reading = direct.issues
      ? yield* unpack(name, schema, toText(name, value))
      : direct;
    if (first.problem !== undefined) throw refuse(first.problem);
    const text = toText(name, first.value);
    const again = yield* unpack(name, schema, text);
    if (again.problem === undefined) {
      const textAgain = toText(name, again.value);
      if (textAgain === text || sameValue(name, text, textAgain)) return text;
    }
    throw refuse(
      "its schema changes a value each time that it reads one. Use one that only checks",
    );
  },
);

export function checkSchema(action: string, schema: StandardSchema): void {
  if (typeof schema?.["~standard"]?.validate === "function") return;
  throw new TypeError(`Cannot ${action}: its schema is not a Standard Schema`);
}
