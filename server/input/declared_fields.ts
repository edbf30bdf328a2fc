/** Keeps out of a JSON reply the fields that the route's `response` schema does not have. */
import { chain, control } from "../../runtime/kernel.ts";
import { toBigInt } from "../../schema/text/beyond_json.ts";
import { valueAt } from "../../schema/text/own.ts";
import { toDate } from "../../schema/parse_scalars.ts";
import { SchemaValue } from "../../schema/schema.ts";
import {
  pathOf,
  type StandardIssue,
  type StandardResult,
  type StandardSchema,
} from "../../schema/text/standard.ts";
import { Draft } from "../reply/reply.ts";
import { JSON_TYPE } from "../request/body/media_type.ts";
import { shapeFor } from "../../schema/text/json_schema.ts";
import { ANY, type Option, optionsAt, readingsOf, type Shape } from "../../schema/text/shape.ts";

/**
 * The compiler accepts a value with more fields than its type, such as a row with its password hash.
 * The text is read back, so that what is trimmed is what `toJSON` made, and is nobody's own object.
 *
 * The schema's shape decides where it can. Where it leaves an object open, another library's schema
 * decodes the reply, and the keys that it drops are dropped. Its values are never used, since the
 * route's are already decoded.
 */
export function declaredFields(schema: StandardSchema): (reply: unknown) => unknown {
  // Made at the first reply, so that recursive schemas are complete.
  let shape: Shape | undefined;
  return (reply) => {
    if (!(reply instanceof Draft) || reply.type !== JSON_TYPE) return reply;
    const value = JSON.parse(reply.body as string);
    const send = () => reply.withBody(JSON.stringify(value), JSON_TYPE);
    const { trimmed, open } = trim(value, (shape ??= shapeFor(schema, "output"))());
    if (!open || schema instanceof SchemaValue) return trimmed ? send() : reply;
    const decoding = decodeReply(schema, reply.body as string);
    return chain(control((fiber) => fiber.await(decoding)), (result: StandardResult<unknown>) => {
      if (!result.issues) keepKeysOf(result.value, value);
      else if (shape === ANY) throw cannotTrim(result.issues[0]);
      return send();
    });
  };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null;

/** Deletes in place. Says whether it did, and whether it met an object that may hold anything. */
function trim(root: unknown, rootOptions: readonly Option[]): { trimmed: boolean; open: boolean } {
  const pending = [{ value: root, options: rootOptions }];
  const found = { trimmed: false, open: false };
  while (pending.length > 0) {
    const { value, options } = pending.pop()!;
    if (!isObject(value)) continue;
    const readings = readingsOf(value, options);
    found.open ||= readings.length === 0 ||
      readings.some(({ type, open, rest }) =>
        type === "object" && open && rest()[0]?.type === "any"
      );
    if (readings.length === 0) continue;
    for (const [key, member] of Object.entries(value)) {
      const options = optionsAt(readings, key);
      if (options === undefined) found.trimmed = Reflect.deleteProperty(value, key);
      else if (isObject(member)) pending.push({ value: member, options });
    }
  }
  return found;
}

/** Deletes from `root`, at any depth, the keys that `decoded` lacks. */
function keepKeysOf(decoded: unknown, root: unknown): void {
  const pending = [[decoded, root]];
  while (pending.length > 0) {
    const [model, value] = pending.pop()!;
    if (!isObject(model) || !isObject(value)) continue;
    if (!Array.isArray(value) && Symbol.iterator in model) continue;
    // After a filter, an item's place no longer says which of the decoded ones it is.
    const anyItem = Array.isArray(value) && Array.isArray(model) && value.length !== model.length &&
      merged(model);
    for (const key of Object.keys(value)) {
      if (anyItem) pending.push([anyItem, value[key]]);
      else if (key in model) pending.push([model[key], value[key]]);
      else if (!Array.isArray(value)) delete value[key];
    }
  }
}

/** One value with every key that any of `models` has, at any depth. */
function merged(models: readonly unknown[]): object {
  const objects = models.filter(isObject);
  if (objects.some(Array.isArray)) return objects.filter(Array.isArray).flat();
  const byKey = Map.groupBy(objects.flatMap(Object.entries), ([key]) => key);
  return Object.fromEntries(
    byKey.entries().map(([key, all]) => [key, merged(all.map(([, each]) => each))]),
  );
}

/** A schema may want a `Date` or a bigint where JSON has text, or text where the route gave what it decodes to. */
async function decodeReply(schema: StandardSchema, text: string): Promise<StandardResult<unknown>> {
  const validate = async (value: unknown) => {
    try {
      return await schema["~standard"].validate(value);
    } catch (error) {
      return { issues: [{ message: String(error) }] };
    }
  };
  const first = await validate(JSON.parse(text));
  if (!first.issues) return first;
  const holder = [JSON.parse(text)];
  for (const path of new Set(first.issues.map((issue) => JSON.stringify([0, ...pathOf(issue)])))) {
    const keys: (string | number)[] = JSON.parse(path);
    const key = keys.pop()!;
    const parent = keys.reduce<unknown>(valueAt, holder);
    const refused = valueAt(parent, key);
    if (refused === undefined) continue;
    (parent as Record<string, unknown>)[key] = typeof refused === "number"
      ? String(refused)
      : toBigInt(refused) ?? JSON.parse(JSON.stringify(refused), (_, each) => toDate(each) ?? each);
  }
  return validate(holder[0]);
}

function cannotTrim(issue: StandardIssue | undefined): TypeError {
  const place = JSON.stringify(issue ? pathOf(issue) : []);
  return new TypeError(
    `Cannot tell which fields to send: the response schema refuses the reply at ${place}, ` +
      "and offers no Standard JSON Schema",
  );
}
