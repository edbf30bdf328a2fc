/** The four parts of a request that a schema can decode, each as the value to hand to that schema. */
import { mayHoldBigInteger } from "../../runtime/support.ts";
import { DEEPEST } from "../../schema/parse.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { Exchange } from "../request/exchange.ts";
import { coerce, type Field } from "./coerce.ts";
import type { Sent } from "./invalid.ts";
import { noteBigIntegers } from "./json_numbers.ts";
import { isOptional, shapeFor } from "../../schema/text/json_schema.ts";
import { isJson, JSON_TYPE, URL_ENCODED } from "../request/body/media_type.ts";
import { Refusal } from "../request/body/refusal.ts";
import type { Note } from "../../schema/text/scalars.ts";
import type { Shape } from "../../schema/text/shape.ts";
import { parseUrlEncoded } from "../request/body/url_encoded.ts";
import type { Limits } from "../request/body/limits.ts";

export const PART_NAMES = ["params", "query", "headers", "body"] as const;

export type PartName = typeof PART_NAMES[number];

/** Keeps in `sent` what a form would need to be shown again. The body must have arrived. */
type ReadPart = (exchange: Exchange, sent: Sent, notes: Note[]) => unknown;

export function partReader(name: PartName, schema: StandardSchema, limits: Limits): ReadPart {
  // Made at the first form, so that recursive schemas are complete and JSON routes never pay for it.
  let root: Shape | undefined;
  const shape: Shape = () => (root ??= shapeFor(schema, "input"))();
  const read = (fields: readonly Field[], notes: Note[]) =>
    coerce(fields, shape, Math.min(limits.depth, DEEPEST), notes);
  switch (name) {
    case "params":
      return ({ params }, _, notes) => read(Object.entries(params), notes);
    case "query":
      return ({ search }, sent, notes) => {
        sent.query = parseUrlEncoded(search, undefined, limits.fields);
        if (sent.query !== undefined) return read(sent.query, notes);
        throw new Refusal(400, `the query has more than ${limits.fields} fields`);
      };
    case "headers": {
      let declared: Map<string, Declared> | undefined;
      return ({ headers }, _, notes) =>
        read(headerFields(headers, declared ??= declaredHeaders(shape)), notes);
    }
    case "body": {
      let optional: boolean | undefined;
      return ({ body }, sent, notes) => {
        const bytes = body.received!;
        // A form whose boxes are all unticked is empty too, but it is still a form.
        const absent = bytes?.length === 0 && body.type.value !== URL_ENCODED;
        if (absent && (optional ??= isOptional(schema))) return undefined;
        if (!isJson(body.type.value)) {
          return read(sent.form = body.toFields(bytes, `${JSON_TYPE}, `), notes);
        }
        return sent.json = body.toJson(bytes, sent.integers, (value, text) => {
          if (!mayHoldBigInteger(text)) return;
          sent.integers ??= "bigint";
          noteBigIntegers(value, notes);
        });
      };
    }
  }
}

interface Declared {
  readonly spelling: string;
  readonly list: boolean;
}

function declaredHeaders(shape: Shape): Map<string, Declared> {
  const properties = shape().flatMap((option) => [...option.properties]);
  return new Map(properties.map(([spelling, property]) => [
    spelling.toLowerCase(),
    { spelling, list: property().some(({ type }) => type === "array") },
  ]));
}

/** A list is split at its commas (https://www.rfc-editor.org/rfc/rfc9110#section-5.6.1). */
function headerFields(headers: Headers, declared: ReadonlyMap<string, Declared>): Field[] {
  return [...headers].flatMap(([name, value]) => {
    const { spelling = name, list = false } = declared.get(name) ?? {};
    const items = list ? value.split(",").map((item) => item.trim()).filter(Boolean) : [value];
    return items.map((item): Field => [spelling, item]);
  });
}
