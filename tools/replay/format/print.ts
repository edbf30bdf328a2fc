/** Encoded values in the notation of JavaScript, for people. */
import { REDACTED, unicodeEscape } from "../../../runtime/support.ts";
import { plural, shorten } from "../../../schema/preview.ts";
import { type Encoded, type Fields, type Instance, isTagged, type Tagged } from "./encoded.ts";
import type { TapedStep } from "./steps.ts";

type Call = Pick<TapedStep, "capability" | "operation" | "args">;

export const MAX_LENGTH = 2000;

/** One line of at most `length` characters, with no character that a terminal would obey. */
export function print(value: Encoded | undefined, length = MAX_LENGTH): string {
  return value === undefined ? "undefined" : printable(shorten(show(value), length));
}

/** The arguments of a call, without the brackets or the trailing ones that were left out. */
export function printArguments(call: Call, length = MAX_LENGTH): string {
  const { args } = call;
  if (!Array.isArray(args)) return print(args, length);
  const given = args.findLastIndex((each) => !isTagged(each) || each.$ !== "undefined") + 1;
  const line = statementOf(call)?.replace(/\s*\n\s*/g, " ");
  return printable(shorten(line ?? args.slice(0, given).map(show).join(", "), length));
}

/** The SQL of a step of `Sql`, with its values in a comment. Its lines are as they were written. */
export function statementOf({ capability, operation, args }: Call): string | undefined {
  const first = capability === "Sql" && Array.isArray(args) && args[0];
  if (operation === "ensure" && typeof first === "string") return first.trim();
  const { text, values } = Object(first);
  if (typeof text !== "string" || !Array.isArray(values)) return undefined;
  const bound = values.map((value, at) => `$${at + 1} = ${show(value)}`).join(", ");
  return text.trim() + (bound && `\n-- ${bound}`);
}

export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, unicodeEscape);
}

/** What was thrown, without its stack. */
export function printThrown(error: unknown): string {
  return error instanceof Error ? `${error.name}: ${error.message}` : Deno.inspect(error);
}

function show(value: Encoded): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(show).join(", ")}]`;
  return isTagged(value) ? showTagged(value) : showFields(Object.entries(value));
}

function showFields(entries: [string, Encoded][]): string {
  const field = ([key, value]: [string, Encoded]) =>
    `${/^[a-z_$][\w$]*$/i.test(key) ? key : JSON.stringify(key)}: ${show(value)}`;
  return entries.length === 0 ? "{}" : `{ ${entries.map(field).join(", ")} }`;
}

function showTagged({ $: kind, name, v = null }: Tagged): string {
  switch (kind) {
    case "undefined":
      return kind;
    case "Secret":
      return REDACTED;
    case "number":
      return String(v);
    case "bigint":
      return `${v}n`;
    case "object":
      return showFields(v as [string, Encoded][]);
    case "bytes":
      return `${name}(${plural(Math.floor(String(v).replace(/=+$/, "").length * 3 / 4), "byte")})`;
    case "instance": {
      const { data, fields } = v as Instance["v"];
      const label = name && !(isTagged(data) && data.$ === "Error") ? `${name} ` : "";
      return label + show(data) + (fields === undefined ? "" : ` with ${show(fields)}`);
    }
    case "Error":
      return `${name}(${show((v as Fields).message)})`;
    case "unkept":
      return `<${name}>`;
    default:
      return `${kind}(${show(v)})`;
  }
}
