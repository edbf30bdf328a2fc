/** Copies values the moment they pass, so that what happens to them later is not recorded. */
import { Html, Raw } from "../../html/html.ts";
import { Instruction } from "../../runtime/instruction.ts";
import { Secret } from "../../runtime/secret.ts";
import {
  encodeContent,
  type Encoded,
  type Fields,
  secretTexts,
  toBinary,
  unkept,
} from "./encoded.ts";

const MAX_DEPTH = 64;
/** What a number, or the punctuation around a value, is counted as. */
const SMALL = 8;
const INSTANCE_BYTES = 4096;
/** How long a body may take. Until its clone is closed, cancelling the original has to wait. */
const READ_MS = 1000;
const TOO_LARGE = new RangeError("The value is over the size cap");

export const OVER_CAP = "a value over the size cap";

/** Encodes the values of one run, within one budget. It never throws. */
export class Encoder {
  /** Roughly how many more bytes may be kept. */
  room: number;
  /** Bodies and files that are still being read into values that were already encoded. */
  readonly #reading = new Map<ReadableStreamDefaultReader, Promise<void>>();
  readonly #ancestors: object[] = [];

  constructor(maxBytes: number) {
    this.room = maxBytes;
  }

  get reading(): boolean {
    return this.#reading.size > 0;
  }

  /** A value that does not fit is marked, and leaves its room to later ones. */
  encode(value: unknown): Encoded {
    const { room } = this;
    try {
      return this.#value(value);
    } catch (error) {
      this.room = room;
      this.#ancestors.length = 0;
      return unkept(error === TOO_LARGE ? OVER_CAP : "a value that throws when it is read");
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
    const end = () => (clearTimeout(timer), this.#drop(reader));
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
    if (ancestors.includes(value as object)) return unkept("a circular reference");
    if (ancestors.length >= MAX_DEPTH) return unkept(`a value nested over ${MAX_DEPTH} deep`);
    ancestors.push(value as object);
    const encoded = this.#object(value as object);
    ancestors.pop();
    return encoded;
  }

  #object(value: object): Encoded {
    if (Array.isArray(value)) return this.#list(value);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) {
      const fields = this.#fields(value);
      return "$" in fields ? { $: "object", v: this.#list(Object.entries(value)) } : fields;
    }
    if (value instanceof Secret) {
      const mark = { $: "Secret" };
      this.#spend(value.reveal().length);
      secretTexts.set(mark, value.reveal());
      return mark;
    }
    if (value instanceof Date) return { $: "Date", v: value.toJSON() };
    if (value instanceof Error) return { $: "Error", name: value.name, v: this.#error(value) };
    if (value instanceof Map) return { $: "Map", v: this.#list(value) };
    if (value instanceof Set) return { $: "Set", v: this.#list(value) };
    if (value instanceof ArrayBuffer) return this.#bytes("ArrayBuffer", new Uint8Array(value));
    if (ArrayBuffer.isView(value)) {
      const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      return this.#bytes(Reflect.get(value, Symbol.toStringTag), bytes);
    }
    if (value instanceof Html) {
      return { $: value instanceof Raw ? "Raw" : "Html", v: this.#value(value.markup) };
    }
    if (value instanceof RegExp) return { $: "RegExp", v: this.#list([value.source, value.flags]) };
    if (value instanceof Instruction) return unkept("a program");
    const temporal = /^Temporal\.(\w+)$/.exec(String(Reflect.get(value, Symbol.toStringTag)))?.[1];
    if (temporal !== undefined) {
      return { $: "Temporal", name: temporal, v: this.#value(`${value}`) };
    }
    return this.#webObject(value) ?? this.#instance(value);
  }

  /** A connection that is passed around reaches a great deal, and must not use up the room. */
  #instance(value: object): Encoded {
    const name = `an instance of ${value.constructor?.name || "a class"}`;
    const { room } = this;
    const depth = this.#ancestors.length;
    const spare = Math.max(0, room - INSTANCE_BYTES);
    this.room = Math.min(room, INSTANCE_BYTES);
    try {
      const fields = this.#object({ ...value });
      this.room += spare;
      return unkept(name, { fields });
    } catch {
      // Half of the allowance is charged, so that a web of instances is not walked without end.
      this.room = room - INSTANCE_BYTES / 2;
      this.#ancestors.length = depth;
      return unkept(name);
    }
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

  #fields(object: object): Fields {
    const fields: Fields = {};
    for (const key of Object.keys(object)) {
      this.#spend(key.length);
      const value = this.#value((object as Record<string, unknown>)[key]);
      if (key !== "__proto__") fields[key] = value;
      else Object.defineProperty(fields, key, { value, enumerable: true, writable: true });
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
    return { $: "bytes", name, v: btoa(toBinary(bytes)) };
  }
}
