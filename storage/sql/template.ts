/** The `sql` template, which keeps a statement's text and its values apart. */
import { writeJson } from "../../runtime/support.ts";
import { pieceOf } from "./escapes.ts";
import type { Statement } from "./operations.ts";
import { checkValue, type Value } from "./values.ts";

/** The text of each template in the source that has been given only values. */
const texts = new WeakMap<readonly string[], string>();

/**
 * A statement, or a part of one, made by {@linkcode sql}.
 *
 * ```ts
 * import { type Fragment, sql } from "@typelang/core/sql";
 *
 * const cheaperThan = (cents: number): Fragment => sql`price < ${cents}`;
 * ```
 */
export class Fragment {
  /** One more than there are parts, which stand between them. */
  declare private readonly strings: readonly string[];
  declare private readonly parts: readonly unknown[];
  declare private readonly kind: "flat" | "nested" | "list" | "array";

  /** @internal */
  constructor(
    strings: readonly string[],
    parts: readonly unknown[],
    kind: "flat" | "nested" | "list" | "array",
  ) {
    this.strings = strings;
    this.parts = parts;
    this.kind = kind;
    for (let index = 0; index < parts.length; index++) {
      if (kind === "array") checkItems(parts[index]);
      else if (!(parts[index] instanceof Fragment)) checkValue(parts[index]);
      else if (kind === "flat") this.kind = "nested";
    }
  }

  /** @internal */
  static compile(fragment: Fragment): Statement {
    const known = fragment.kind === "flat" ? texts.get(fragment.strings) : undefined;
    if (known !== undefined) return { text: known, values: fragment.parts };
    const pieces: string[] = [];
    const values: unknown[] = [];
    // A stack of its own, since a loop that adds one condition at a time nests deeply.
    const todo: (Fragment | string | [unknown])[] = [fragment];
    for (let next = todo.pop(); next !== undefined; next = todo.pop()) {
      if (Array.isArray(next)) pieces.push(`$${values.push(next[0])}`);
      else if (next === "") continue;
      else if (typeof next === "string") pieces.push(next);
      else {
        const { strings, parts, kind } = next;
        if (kind === "list" && /\bin$/i.test(pieces.at(-1)?.trimEnd().slice(-3) ?? "")) {
          pieces.push("(");
          todo.push(")");
        }
        for (let index = parts.length; index >= 0; index--) {
          todo.push(pieceOf(strings, index));
          const part = parts[index - 1];
          if (index > 0) todo.push(part instanceof Fragment ? part : [part]);
        }
      }
    }
    const text = pieces.join("");
    if (fragment.kind === "flat") texts.set(fragment.strings, text);
    return { text, values };
  }

  /** Throws, since joining a fragment to a string would lose its values. */
  toString(): never {
    throw new TypeError("Cannot join SQL to a string: put it inside another sql`…` template");
  }
}

/** @internal */
export type Items = readonly (Value | Items)[];

function checkItems(items: unknown): void {
  if (!Array.isArray(items)) return checkValue(items);
  for (const item of items) checkItems(item);
}

/** @internal */
export interface Template {
  (strings: TemplateStringsArray, ...values: readonly (Value | Fragment)[]): Fragment;
  /** Values or fragments with commas, or `separator`, between them. After `in`, it may be empty. */
  list(items: Iterable<Value | Fragment>, separator?: Fragment): Fragment;
  /**
   * A quoted name of a table or a column. Several are joined by dots. Check a name that comes from
   * a client against the ones that it may see.
   */
  id(name: string, ...more: readonly string[]): Fragment;
  /** One value that is an array, for PostgreSQL. */
  array(items: Items): Fragment;
  /**
   * A value written as JSON, for a `json` or `jsonb` column. It throws for a `Map`, a `Set`, a
   * `Secret` or `NaN`, which JSON would lose. A bigint is written as a number, and an integer past
   * 2⁵³ is read as a bigint.
   */
  json(value: NonNullable<unknown> | null): Fragment;
  /** SQL that you trust, such as a migration's file. Never give it what a user typed. */
  unsafe(text: string): Fragment;
}

function template(strings: TemplateStringsArray, ...values: readonly unknown[]): Fragment {
  if (strings?.raw !== undefined && Array.isArray(strings)) {
    return new Fragment(strings, values, "flat");
  }
  throw new TypeError("Cannot call sql as a function: write sql`…`, so that values are bound");
}

function unsafe(text: string): Fragment {
  if (typeof text === "string") return new Fragment([text], [], "flat");
  throw new TypeError(`Cannot use sql.unsafe: it takes a string, got ${typeof text}`);
}

function quote(name: string): string {
  // PostgreSQL cuts a longer name short, which could make it another column's.
  const fits = typeof name === "string" && new TextEncoder().encode(name).length <= 63;
  if (fits && name !== "" && !name.includes("\0")) return `"${name.replaceAll('"', '""')}"`;
  throw new TypeError("Cannot use sql.id: a name is a string of 1 to 63 bytes, with no NUL");
}

/**
 * Writes a statement. Each `${value}` is sent apart from the text, so it can never be read as SQL.
 * A fragment inside it becomes part of the text.
 *
 * `text` takes a string or a `Secret`. Integers give a number, or a bigint past 2⁵³. `numeric`
 * takes a string or a number and gives a string, and `date` is a string such as `"2031-02-03"`.
 * `boolean` is a boolean, `blob` and `bytea` are a `Uint8Array`, and `json` takes `sql.json` and
 * gives the value. `undefined` does not compile, so a missing field cannot erase a column. A value
 * that does not fit its column is refused. A decimal is rounded to the places of its column.
 * SQLite keeps it as a float, so it refuses one with over 15 digits, and a sum of 10¹³ or more.
 *
 * Timestamps are a `Date`, in UTC if they have no zone. One that you read finds its row again, even
 * if the database has microseconds. Its text has only milliseconds, so declare a column
 * `timestamptz(3)` if a client will send its times back, as in a cursor.
 *
 * A backslash reaches the database as you wrote it, and `\\` is one backslash too. Inside quotes,
 * an escape that JavaScript would change, such as `\n` or `\"`, is refused: double its backslash.
 *
 * ```ts
 * import { sql } from "@typelang/core/sql";
 *
 * const inStock = sql`stock > ${0}`;
 * sql`select * from items where ${inStock} and sku in ${sql.list(["tea", "jam"])}
 *     order by ${sql.id("price")}`;
 * ```
 */
export const sql: Template = Object.assign(template, {
  list(items: Iterable<unknown>, separator: Fragment = unsafe(", ")): Fragment {
    if (typeof items === "string" || !(separator instanceof Fragment)) {
      throw new TypeError("Cannot use sql.list: it takes a list, and a separator such as sql`, `");
    }
    const parts = [...items].flatMap((item, index) => index === 0 ? [item] : [separator, item]);
    return new Fragment(new Array(parts.length + 1).fill(""), parts, "list");
  },
  array(items: Items): Fragment {
    if (Array.isArray(items)) return new Fragment(["", ""], [[...items]], "array");
    throw new TypeError(`Cannot use sql.array: it takes an array, got ${typeof items}`);
  },
  id: (...names: readonly string[]) => unsafe(names.map(quote).join(".")),
  json: (value: unknown) =>
    new Fragment(["", ""], [writeJson(value, "use sql.json", "database")], "nested"),
  unsafe,
});
