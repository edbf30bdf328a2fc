/** A reply's headers as a flat, immutable list of names and values. `Headers` is far slower. */
import { parseParameterized } from "../request/body/media_type.ts";
import { disposition } from "./disposition.ts";

export type HeaderList = readonly string[];

/**
 * Headers to set: a record, in which `undefined` sets nothing, or pairs, as `Headers` iterates.
 * @internal
 */
export type HeaderValues =
  | Readonly<Record<string, string | undefined>>
  | Iterable<readonly [string, string]>;

/** https://www.rfc-editor.org/rfc/rfc9110#section-5.1 and section 5.5 */
export const TOKEN = /^[\w!#$%&'*+\-.^`|~]+$/;
const NOT_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

export function findHeader(list: HeaderList, name: string): number {
  for (let index = 0; index < list.length; index += 2) if (list[index] === name) return index;
  return -1;
}

export function pairsOf(list: HeaderList): (readonly [string, string])[] {
  return list.flatMap((name, index) => index % 2 === 0 ? [[name, list[index + 1]] as const] : []);
}

/** A value replaces the one before it, but `Vary` is merged and each `Set-Cookie` is kept, once. */
export function addHeaders(list: HeaderList, values: HeaderValues): HeaderList {
  const next = list.slice();
  if (Symbol.iterator in values) { for (const [name, value] of values) add(next, name, value); }
  else for (const name in values) add(next, name, values[name]);
  return next;
}

/** Names that have been checked, with their lower case. A proxy can bring any number, hence the cap. */
const names = new Map<string, string>();
const MOST_NAMES = 256;

function checkName(written: string): string {
  if (!TOKEN.test(written)) {
    throw new TypeError(`Cannot set a header: ${JSON.stringify(written)} is not a header name`);
  }
  const name = written.toLowerCase();
  if (names.size < MOST_NAMES) names.set(written, name);
  return name;
}

function add(list: string[], written: string, value: string | undefined): void {
  if (value === undefined) return;
  const name = names.get(written) ?? checkName(written);
  if (name === "content-disposition") value = withEncodedName(value);
  if (NOT_IN_VALUE.test(value)) {
    const reason = "its value has a line break, a control character or text beyond Latin-1";
    throw new TypeError(`Cannot set the header ${written}: ${reason}`);
  }
  const index = findHeader(list, name);
  if (index < 0) list.push(name, value);
  else if (name === "vary") list[index + 1] = mergeVary(list[index + 1], value);
  else if (name !== "set-cookie") list[index + 1] = value;
  else {
    // Of two cookies with one name the later stands, so a repeat moves to the end.
    const repeat = list.findIndex((kept, at) => kept === value && list[at - 1] === name);
    if (repeat >= 0) list.splice(repeat - 1, 2);
    list.push(name, value);
  }
}

/** A header cannot hold `filename="請求書.pdf"` as it is written, but has another way to say it. */
function withEncodedName(header: string): string {
  if (!/[^\0-\xff]/.test(header)) return header;
  const { value, parameters } = parseParameterized(header);
  const name = parameters.get("filename");
  return name === undefined ? header : disposition(value, name);
}

/** Two values and their merger. Most of an app's replies merge the same two. */
let lastVary = ["", "", ""];

/** https://www.rfc-editor.org/rfc/rfc9110#section-12.5.5 */
function mergeVary(first: string, second: string): string {
  if (lastVary[0] === first && lastVary[1] === second) return lastVary[2];
  const fields = new Map<string, string>();
  for (const part of `${first},${second}`.split(",")) {
    const name = part.trim();
    if (name !== "" && !fields.has(name.toLowerCase())) fields.set(name.toLowerCase(), name);
  }
  lastVary = [first, second, fields.has("*") ? "*" : [...fields.values()].join(", ")];
  return lastVary[2];
}
