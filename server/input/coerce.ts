/**
 * Forms, queries, paths and headers hold only text under flat names. This builds from them the
 * value that JSON would have held, as the schema's shape directs. Text that does not fit is left as
 * it is, for the schema to report.
 */
import { setOwn, valueAt } from "../../schema/text/own.ts";
import { preview } from "../../schema/preview.ts";
import type { Path } from "../../schema/types.ts";
import { splitName } from "./field_name.ts";
import type { Field } from "../request/body/reader.ts";
import { Refusal } from "../request/body/refusal.ts";
import { type Note, noteOn, read, readExactly } from "../../schema/text/scalars.ts";
import { ANY, type Option, type Shape } from "../../schema/text/shape.ts";

export type { Field };

/** A field on its way down: `rest` is the part of its name that has not been used yet. */
interface Entry {
  readonly name: string;
  readonly rest: string;
  readonly value: string | File;
}

const MAX_NAME_LENGTH = 1024;
const INDEX = /^\d{1,15}$/;

/** For each array made from indexed names, the index that each item was sent under. */
const sentIndexes = new WeakMap<object, readonly number[]>();

/** A path through coerced `input` as the form spelled it, whose indexes may have had gaps. */
export function pathAsSent(path: Path, input: unknown): Path {
  let value = input;
  return path.map((key) => {
    const sent = sentIndexes.get(value as object)?.[key as number] ?? key;
    value = valueAt(value, key);
    return sent;
  });
}

/** Adds to `notes` what it has to say about text that it could not read. */
export function coerce(
  fields: readonly Field[],
  shape: Shape,
  maxDepth: number,
  notes: Note[],
): unknown {
  const path: (string | number)[] = [];

  function convertAt(key: string | number, entries: readonly Entry[], shape: Shape): unknown {
    path.push(key);
    const value = convert(entries, shape);
    path.pop();
    return value;
  }

  function convert(entries: readonly Entry[], shape: Shape): unknown {
    const depth = path.length;
    // A schema that is an array of itself would wrap one value for ever.
    if (depth > maxDepth) throw tooDeep(maxDepth);
    const options = shape();
    if (entries.length > 0 && entries.every(endsHere)) return leaf(entries, options);
    if (depth >= maxDepth) throw tooDeep(maxDepth);
    const array = options.find(({ type }) => type === "array");
    const objects = options.filter(({ type }) => type === "object");
    if (entries.length === 0) {
      if (options.some(({ type }) => type === "null") && depth > 0) return null;
      if (options.some(({ type }) => type === "boolean")) return false;
      if (objects.length > 0) return toObject(entries, objects[0]);
      return depth === 0 ? {} : array?.elements.length === 0 ? [] : undefined;
    }
    if ((array || objects.length === 0 && depth > 0) && entries.every(isListed)) {
      return toArray(entries, array ?? ANY()[0]);
    }
    const bare = entries.find(endsHere);
    if (bare !== undefined && options[0]?.type !== "any") {
      throw new Refusal(400, `the field ${preview(bare.name)} is both a value and a group`);
    }
    return toObject(entries, choose(entries, objects));
  }

  /** Fields whose names end here. */
  function leaf(entries: readonly Entry[], options: readonly Option[]): unknown {
    const array = options.find(({ type }) => type === "array");
    const { value } = entries[entries.length - 1];
    const takes = (type: string) => options.some((option) => option.type === type);
    if (entries.length > 1) {
      if (array) return toArray(entries, array);
      // A hidden field before a checkbox of the same name gives the unticked value.
      if (!takes("boolean")) return entries.map((entry) => entry.value);
    }
    if (typeof value === "string" && options.some(({ reader }) => reader?.(value))) return value;
    if (isBlank(value)) {
      if (takes("null")) return null;
      if (typeof value === "string" && options.some((option) => option.takesBlank)) return value;
      if (array) return toArray(entries, array);
      return takes("boolean") ? false : undefined;
    }
    const exact = readExactly(value, options);
    if (exact !== undefined) return exact;
    if (array) return toArray(entries, array);
    const note = typeof value === "string" && noteOn(value.trim(), options);
    if (note) notes.push({ path: [...path], ...note });
    return options.map((option) => read(value, option)).find((each) => each !== undefined) ?? value;
  }

  function toObject(entries: readonly Entry[], option: Option): unknown {
    const groups = group(entries, option);
    for (const key of option.required) if (!groups.has(key)) groups.set(key, []);
    const object = {};
    for (const [key, members] of groups) {
      const shape = option.properties.get(key);
      const optional = shape !== undefined && !option.required.has(key);
      const value = optional && members.every(({ value }) => isBlank(value))
        ? cleared(members, shape)
        : convertAt(key, members, shape ?? option.rest);
      if (value !== undefined) setOwn(object, key, value);
    }
    return object;
  }

  /** Indexes give the order only, so that `a[999999999]` makes one item and not a billion. */
  function toArray(entries: readonly Entry[], option: Option): unknown[] {
    const indexed = new Map<number, Entry[]>();
    const appended: Entry[][] = [];
    for (const entry of entries) {
      const [key, rest] = splitName(entry.rest);
      const item = withRest(entry, rest);
      if (INDEX.test(key)) {
        append(indexed, Number(key), item);
        continue;
      }
      // `a[][x]` and `a[][y]` fill one item, until a name comes again.
      const last = appended.at(-1);
      const repeats = (other: Entry) =>
        other.rest === "" || other.rest === rest && !rest.endsWith("[]");
      const joins = last && rest !== "" &&
        (!last.some(repeats) || continues(last.at(-1)!, item, option.rest));
      if (joins) last.push(item);
      else appended.push([item]);
    }
    const { elements } = option;
    // In a tuple the place matters, so a gap stays.
    if (indexed.size > 0) elements.forEach((_, at) => indexed.set(at, indexed.get(at) ?? []));
    const indexes = Array.from(indexed.keys()).sort((a, b) => a - b);
    const items: unknown[] = [];
    const sent: number[] = [];
    indexes.map((index) => indexed.get(index)!).concat(appended).forEach((members, at) => {
      const item = convertAt(items.length, members, elements[at] ?? option.rest);
      if (item === undefined && at >= elements.length) return;
      items.push(item);
      sent.push(indexes[at] ?? at);
    });
    if (sent.some((index, at) => index !== at)) sentIndexes.set(items, sent);
    return items;
  }

  for (const [name] of fields) {
    if (name.length < Math.min(maxDepth, MAX_NAME_LENGTH)) continue;
    if (name.split(/[.[]/, maxDepth + 1).length > maxDepth) throw tooDeep(maxDepth);
    if (name.length <= MAX_NAME_LENGTH) continue;
    throw new Refusal(400, `a field's name is longer than ${MAX_NAME_LENGTH} characters`);
  }
  return convert(fields.map(([name, value]) => ({ name, rest: `.${name}`, value })), shape);
}

function withRest({ name, value }: Entry, rest: string): Entry {
  return { name, rest, value };
}

function endsHere({ rest }: Entry): boolean {
  return rest === "";
}

/** Whether the entry's next key is that of an item: an index, or nothing. */
function isListed({ rest }: Entry): boolean {
  const [key] = splitName(rest);
  return key === "" || INDEX.test(key);
}

function tooDeep(maxDepth: number): Refusal {
  return new Refusal(400, `a field's name nests deeper than ${maxDepth} levels`);
}

function append<K>(groups: Map<K, Entry[]>, key: K, entry: Entry): void {
  const members = groups.get(key);
  if (members) members.push(entry);
  else groups.set(key, [entry]);
}

/**
 * Whether `next` is more of the field that `last` began, in an item of this `shape`: another choice of
 * a list, or the ticked box after its hidden `false`.
 */
function continues(last: Entry, next: Entry, shape: Shape): boolean {
  if (last.rest !== next.rest) return false;
  let options = shape();
  for (let rest = next.rest; rest !== "";) {
    const [key, after] = splitName(rest);
    options = [
      ...new Set(options.flatMap((option) => (option.properties.get(key) ?? option.rest)())),
    ];
    rest = after;
  }
  return options.some((option) =>
    option.type === "array" ||
    option.type === "boolean" && read(next.value, option) === true &&
      (isBlank(last.value) || read(last.value, option) === false)
  );
}

/** Sorts entries by their next key. Dots and brackets are part of a key where the schema says so. */
function group(entries: readonly Entry[], option: Option): Map<string, Entry[]> {
  // Fields that nobody asked for are not worth nesting.
  const flat = !option.open ||
    option.rest().every(({ type }) => !["any", "object", "array"].includes(type));
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) {
    const [key, rest] = splitName(entry.rest);
    const whole = key + rest;
    const literal = rest === "" || option.properties.has(whole) ||
      flat && !option.properties.has(key);
    append(groups, literal ? whole : key, withRest(entry, literal ? "" : rest));
  }
  return groups;
}

/** The member of a union whose tag was sent, or else the first whose required fields were. */
function choose(entries: readonly Entry[], objects: readonly Option[]): Option {
  if (objects.length < 2) return objects[0] ?? ANY()[0];
  const groups = group(entries, ANY()[0]);
  const fits = (value: string | File, shape: Shape) =>
    shape().some((option) => option.values?.includes(read(value, option)) ?? true);
  const tagged = objects.filter(({ properties, required }) =>
    [...required].every((key) =>
      !groups.has(key) || fits(groups.get(key)![0].value, properties.get(key) ?? ANY)
    )
  );
  return tagged.find(({ required }) => [...required].every((key) => groups.has(key))) ??
    tagged[0] ?? objects[0];
}

/** An optional field that came blank. A file input is always blank at first, so it clears nothing. */
function cleared(entries: readonly Entry[], shape: Shape): null | undefined {
  const typed = entries.every(({ value }) => typeof value === "string");
  const options = shape();
  return typed && options.some(({ type }) => type === "null") && !options.some(({ file }) => file)
    ? null
    : undefined;
}

/** What a browser sends for an input that was left alone. */
function isBlank(value: string | File): boolean {
  return typeof value === "string" ? value.trim() === "" : value.name === "" && value.size === 0;
}
