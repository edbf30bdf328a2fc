import { valueAt } from "../../schema/text/own.ts";
import type { Issue } from "../../schema/types.ts";
import type { Field } from "./coerce.ts";
import { dottedName } from "./field_name.ts";

/**
 * Input that a schema refused, as a route's `invalid` option gets it: enough to show the form again.
 * A name may be written with brackets or with dots, as in `items[0][count]` or `items.0.count`.
 *
 * ```tsx
 * import type { InvalidInput } from "@typelang/core/server";
 *
 * const EmailField = ({ sent }: { sent?: InvalidInput }) => (
 *   <label>
 *     Email <input name="email" value={sent?.value("email")} /> {sent?.error("email")}
 *   </label>
 * );
 * ```
 */
export interface InvalidInput {
  /** Every problem, with its path and the part of the request that it is in. */
  readonly issues: readonly Issue[];
  /** The names of the form's and the query's fields, once each, in the order sent. */
  readonly names: readonly string[];
  /**
   * The first message about this field or one inside it, worded for a visitor unless the schema has
   * its own. `""` names the input as a whole. With another library's schema, only missing fields
   * and wrong types are reworded.
   */
  error(name: string): string | undefined;
  /** The text sent for a field, in the body or else the query. It is empty if there was none. */
  value(name: string): string;
  /** Every text sent under a name, as for a group of checkboxes. */
  values(name: string): readonly string[];
}

/** The input as it came, before any schema saw it. */
export interface Sent {
  query?: readonly Field[];
  form?: readonly Field[];
  json?: unknown;
  /** Set when the JSON may hold integers past 2^53: what they were read as, where there is a choice. */
  integers?: "bigint" | "number";
}

/** An issue, and what to show beside its field. */
export interface Mistake {
  readonly issue: Issue;
  readonly advice: string;
}

export function invalidInput(
  mistakes: readonly Mistake[],
  { query = [], form = [], json }: Sent,
): InvalidInput {
  const byName = (fields: readonly Field[]) => Map.groupBy(fields, ([name]) => dottedName(name));
  const [inForm, inQuery] = [byName(form), byName(query)];
  const messages = mistakes.map(({ issue, advice }) => [dottedName(issue.path.join(".")), advice]);

  function values(name: string): string[] {
    const dotted = dottedName(name);
    const sent = inForm.get(dotted)?.map(([, value]) => value) ??
      dotted.split(".").reduce(valueAt, json) ??
      inQuery.get(dotted)?.map(([, value]) => value) ?? [];
    return [sent].flat().filter((value) => typeof value !== "object").map(String);
  }

  return {
    issues: mistakes.map(({ issue }) => issue),
    names: [...new Set([...form, ...query].map(([name]) => name))],
    error(name) {
      const dotted = dottedName(name);
      return messages.find(([at]) => at === dotted || at.startsWith(`${dotted}.`))?.[1];
    },
    value: (name) => values(name).at(-1) ?? "",
    values,
  };
}
