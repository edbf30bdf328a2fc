/** Copies values the moment they pass, so that what happens to them later is not recorded. */
import { setOwn } from "../../../schema/text/own.ts";
import { Html, Raw } from "../../../server/html/html.ts";
import { Instruction } from "../../../runtime/kernel.ts";
import { Secret } from "../../../runtime/mod.ts";
import { encodable } from "../../../runtime/support.ts";
import { isParseError } from "../../../schema/parse_error.ts";
import { ERRORS, outlineOf } from "./classes.ts";
import {
  encodeContent,
  type Encoded,
  type Fields,
  type Instance,
  secretTexts,
  unkept,
} from "./encoded.ts";

const MAX_DEPTH = 64;
/** What a number, or the punctuation around a value, is counted as. */
const SMALL = 8;
/** An instance that refers back to itself this often is a connection or a pool, and no data. */
const MAX_CIRCLES = 16;
/** After this many values that did not fit, only small ones are tried. */
const MAX_ATTEMPTS = 8;
const SMALL_VALUE = 4096;
const ERROR_PARTS = ["name", "message", "stack", "cause", "errors"];
/** How long a body may take. Until its clone is closed, cancelling the original has to wait. */
const READ_MS = 1000;
const TOO_LARGE = new RangeError("The value is over the size cap");
const TANGLED = new RangeError("The instance is no data");

export const OVER_CAP = "a value over the size cap";

/** Encodes the values of one run, within one budget. It never throws. */
export class Encoder {
  /** Roughly how many more bytes may be kept. */
  room: number;
  /** Bodies and files that are still being read into values that were already encoded. */
  readonly #reading = new Map<ReadableStreamDefaultReader, Promise<void>>();
  /** What the last value had that its copy lacks, though the copy may well do. */
  lost: string | undefined;
  readonly #ancestors: object[] = [];
  readonly #seen = new Set<object>();
  /** Defined inside an instance. */
  #circles: number | undefined;
  #attempts = 0;

  constructor(private readonly maxBytes: number) {
    this.room = maxBytes;
  }

  get used(): number {
    return this.maxBytes - Math.max(0, this.room);
  }

  get reading(): boolean {
    return this.#reading.size > 0;
  }

  /** A value that does not fit is marked, and leaves its room to later ones. */
  encode(value: unknown): Encoded {
    return this.#attempt(value, false);
  }

  encodeArguments(args: readonly unknown[]): Encoded {
    return this.#attempt(args, true);
  }

  #attempt(value: unknown, isList: boolean): Encoded {
    const { room } = this;
    const spare = this.#attempts < MAX_ATTEMPTS ? 0 : Math.max(0, room - SMALL_VALUE);
    this.room -= spare;
    this.lost = undefined;
    try {
      const encoded = isList ? this.#list(value as unknown[]) : this.#value(value);
      this.room += spare;
      return encoded;
    } catch (error) {
      this.room = room;
      this.#ancestors.length = 0;
      if (error !== TOO_LARGE) return unkept("a value that throws when it is read");
      this.#attempts++;
      return unkept(OVER_CAP);
    } finally {
      if (this.#seen.size > 0) this.#seen.clear();
    }
  }

  content(body: string | Uint8Array): Encoded {
    if (body.length > this.room) return unkept(OVER_CAP);
    this.room -= body.length;
    return typeof body === "string" ? body : encodeContent(body);
  }

  /** Sets `into.body` once `stream` has ended. Until then it is marked. */
  read(stream: ReadableStream<Uint8Array>, into: Fields): Fields {
    const reader = stream.getReader();
    const drain = async () => {
      const chunks: Uint8Array<ArrayBuffer>[] = [];
      let size = 0;
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        chunks.push(next.value.slice());
        if ((size += next.value.length) > this.room) return void (into.body = unkept(OVER_CAP));
      }
      if (this.#reading.has(reader)) into.body = this.content(await new Blob(chunks).bytes());
    };
    into.body = unkept("a body that had not ended");
    const timer = setTimeout(() => this.#drop(reader), READ_MS);
    const end = () => {
      clearTimeout(timer);
      this.#drop(reader);
    };
    this.#reading.set(reader, drain().then(end, end));
    return into;
  }

  /** Resolves when the reads in progress have ended or been given up. */
  settled(): Promise<unknown> {
    return Promise.all(this.#reading.values());
  }

  /** A clone that is still open would keep its original's connection open. */
  abandon(): void {
    for (const reader of this.#reading.keys()) this.#drop(reader);
  }

  #drop(reader: ReadableStreamDefaultReader): void {
    if (this.#reading.delete(reader)) reader.cancel().catch(() => {});
  }

  #spend(bytes: number): void {
    if ((this.room -= bytes) < 0) throw TOO_LARGE;
  }

  #value(value: unknown): Encoded {
    this.#spend(typeof value === "string" ? value.length + SMALL : SMALL);
    switch (typeof value) {
      case "string":
      case "boolean":
        return value;
      case "number":
        if (Object.is(value, -0)) return { $: "number", v: "-0" };
        return Number.isFinite(value) ? value : { $: "number", v: String(value) };
      case "undefined":
        return { $: "undefined" };
      case "bigint":
        return { $: "bigint", v: this.#value(String(value)) };
      case "function":
      case "symbol":
        return unkept(`a ${typeof value}`);
    }
    if (value === null) return null;
    const ancestors = this.#ancestors;
    if (this.#seen.size === this.#seen.add(value as object).size) {
      if (ancestors.includes(value as object)) {
        if (this.#circles !== undefined && ++this.#circles > MAX_CIRCLES) throw TANGLED;
        return unkept("a circular reference");
      }
      this.lost = "one object in two places";
    }
    if (ancestors.length >= MAX_DEPTH) return unkept(`a value nested over ${MAX_DEPTH} deep`);
    ancestors.push(value as object);
    const encoded = this.#object(value as object);
    ancestors.pop();
    return encoded;
  }

  #object(value: object): Encoded {
    const prototype = Object.getPrototypeOf(value);
    if (Array.isArray(value)) {
      const list = this.#list(value);
      const isPlain = prototype === Array.prototype &&
        Reflect.ownKeys(value).length === value.length + 1;
      return isPlain ? list : this.#extended(value, Array.prototype, list);
    }
    if (prototype === Object.prototype || prototype === null) {
      const keys = Object.keys(value);
      const record = this.#record(value, keys);
      // These two together take half as long as `Reflect.ownKeys`.
      const isPlain = prototype !== null && Object.getOwnPropertySymbols(value).length === 0 &&
        Object.getOwnPropertyNames(value).length === keys.length;
      return isPlain ? record : this.#extended(value, Object.prototype, record);
    }
    if (value instanceof Secret) {
      const mark = { $: "Secret" };
      this.#spend(value.reveal().length);
      secretTexts.set(mark, value.reveal());
      return mark;
    }
    if (value instanceof Date) {
      return this.#extended(value, Date.prototype, { $: "Date", v: value.toJSON() });
    }
    if (value instanceof Error) {
      const error = { $: "Error", name: `${value.name}`, v: this.#error(value) };
      if (value instanceof DOMException) return error;
      const isBuiltIn = prototype === AggregateError.prototype ||
        prototype === ERRORS[value.name]?.prototype;
      return this.#extended(value, isBuiltIn ? prototype : Error.prototype, error);
    }
    if (value instanceof Map) {
      return this.#extended(value, Map.prototype, { $: "Map", v: this.#list(value) });
    }
    if (value instanceof Set) {
      return this.#extended(value, Set.prototype, { $: "Set", v: this.#list(value) });
    }
    if (value instanceof ArrayBuffer) return this.#bytes("ArrayBuffer", new Uint8Array(value));
    if (ArrayBuffer.isView(value)) {
      const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      const [kind, name] = [Reflect.get(value, Symbol.toStringTag), prototype.constructor?.name];
      if (name !== kind && name !== "Buffer") this.lost = `the class of an instance of ${name}`;
      return this.#bytes(name === "Buffer" ? name : kind, bytes);
    }
    if (value instanceof Html) {
      return { $: value instanceof Raw ? "Raw" : "Html", v: this.#value(value.markup) };
    }
    if (value instanceof RegExp) return { $: "RegExp", v: this.#list([value.source, value.flags]) };
    if (isParseError(value)) {
      const v = { data: this.#fields(value), hidden: this.#fields({ message: value.message }) };
      return { $: "instance", name: "ParseError", v };
    }
    if (value instanceof Instruction) return unkept("a program");
    const temporal = /^Temporal\.(\w+)$/.exec(String(Reflect.get(value, Symbol.toStringTag)))?.[1];
    if (temporal !== undefined) {
      return { $: "Temporal", name: temporal, v: this.#value(`${value}`) };
    }
    return this.#webObject(value) ?? this.#instance(value, prototype);
  }

  /** A connection that is passed around reaches a great deal, and must not use up the room. */
  #instance(value: object, prototype: object): Encoded {
    const mark = unkept(`an instance of ${outlineOf(prototype, Object.prototype).name}`);
    const keys = Object.keys(value);
    if (keys.length === 0 || value instanceof EventTarget || "_events" in value) return mark;
    const whole = () => this.#extended(value, Object.prototype, this.#record(value, keys));
    if (this.#circles !== undefined) return whole();
    const [room, depth] = [this.room, this.#ancestors.length];
    this.#circles = 0;
    try {
      return whole();
    } catch (error) {
      if (error === TOO_LARGE) throw error;
      // Something is charged, so that a web of instances is not walked without end.
      this.room = room - SMALL_VALUE / 2;
      this.#ancestors.length = depth;
      return mark;
    } finally {
      this.#circles = undefined;
    }
  }

  /** Adds to `data` whatever else `value` has: a class beyond the built-in one, and properties. */
  #extended(value: object, builtIn: object, data: Encoded): Encoded {
    const prototype = Object.getPrototypeOf(value);
    const [isArray, isError] = [Array.isArray(value), value instanceof Error];
    const hasFields = isError || builtIn === Object.prototype;
    const outline = prototype === builtIn || prototype === null
      ? undefined
      : outlineOf(prototype, builtIn);
    const [fields, hidden, members]: string[][] = [[], [], [...outline?.members ?? []]];
    let items = 0;
    for (const key of Reflect.ownKeys(value)) {
      if (typeof key === "symbol") {
        if (!isError) this.lost = "a property whose key is a symbol";
      } else if (isArray && /^(?:\d+|length)$/.test(key)) items++;
      else if (!isError || !ERROR_PARTS.includes(key)) {
        const { enumerable, get } = Reflect.getOwnPropertyDescriptor(value, key)!;
        if (enumerable) hasFields || fields.push(key);
        // What a class hides, such as a password, is left where it is.
        else (get !== undefined || (outline && !isArray) ? members : hidden).push(key);
      }
    }
    if (isArray && items <= (value as []).length) this.lost = "the holes in an array";
    if (prototype === builtIn && fields.length + hidden.length + members.length === 0) return data;
    const instance: Instance = { $: "instance", v: { data } };
    if (prototype !== builtIn) instance.name = outline?.name ?? null;
    if (members.length > 0) instance.members = this.#list(members) as string[];
    if (outline?.bases.length) instance.bases = this.#list(outline.bases) as string[];
    if (fields.length > 0) instance.v.fields = this.#record(value, fields);
    if (hidden.length > 0) instance.v.hidden = this.#record(value, hidden);
    this.#spend(5 * SMALL);
    return instance as Fields;
  }

  #webObject(value: object): Encoded | undefined {
    if (value instanceof URL) return { $: "URL", v: this.#value(value.href) };
    if (value instanceof URLSearchParams) return { $: "URLSearchParams", v: this.#list(value) };
    if (value instanceof Headers) return { $: "Headers", v: this.#list(value) };
    if (value instanceof FormData) return { $: "FormData", v: this.#list(value) };
    if (value instanceof Blob) {
      const file: Fields = value instanceof File
        ? { name: value.name, lastModified: value.lastModified }
        : {};
      return { $: "Blob", v: this.read(value.stream(), { ...file, type: value.type }) };
    }
    if (!(value instanceof Response)) return undefined;
    const { status, statusText, url, redirected, headers } = value;
    const head = this.#fields({ status, statusText, url, redirected, headers, body: null });
    if (value.bodyUsed || value.body?.locked) head.body = unkept("a body that was already read");
    else if (value.body !== null) this.read(value.clone().body!, head);
    return { $: "Response", v: head };
  }

  #list(items: Iterable<unknown>): Encoded[] {
    const list = [];
    for (const item of items) list.push(this.#value(item));
    return list;
  }

  /** A field that is called `$` must not pass for a tag. */
  #record(object: object, keys: readonly string[]): Encoded {
    const fields = this.#fields(object, keys);
    return "$" in fields ? { $: "object", v: keys.map((key) => [key, fields[key]]) } : fields;
  }

  #fields(object: object, keys: readonly string[] = Object.keys(object)): Fields {
    const fields: Fields = {};
    for (const key of keys) {
      this.#spend(key.length);
      setOwn(fields, key, this.#value((object as Record<string, unknown>)[key]));
    }
    return fields;
  }

  #error(error: Error): Fields {
    const parts: Record<string, unknown> = { message: error.message, stack: error.stack };
    if ("cause" in error) parts.cause = error.cause;
    if (error instanceof AggregateError) parts.errors = error.errors;
    if (error instanceof DOMException) parts.dom = true;
    if (Object.keys(error).length > 0) parts.fields = Object.fromEntries(Object.entries(error));
    return this.#fields(parts);
  }

  #bytes(name: string, bytes: Uint8Array): Encoded {
    this.#spend(Math.ceil(bytes.length * 4 / 3));
    return { $: "bytes", name, v: encodable(bytes).toBase64() };
  }
}
