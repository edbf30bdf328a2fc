/** Encoded values back as the values that they were. */
import { Html, Raw } from "../../../server/html/html.ts";
import { Secret } from "../../../runtime/mod.ts";
import { Bytes, REDACTED } from "../../../runtime/support.ts";
import { type ParseError, parseError } from "../../../schema/parse_error.ts";
import { type Class, errorCalled, ERRORS, imitation } from "./classes.ts";
import { type Encoded, type Fields, type Instance, isTagged, type Tagged } from "./encoded.ts";

/** A class of `Temporal`, which older releases of Deno lack. */
type Parser = { from(text: unknown): unknown };

const VIEWS = [
  DataView,
  Uint8Array,
  Uint8ClampedArray,
  Uint16Array,
  Uint32Array,
  Int8Array,
  Int16Array,
  Int32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

/** How a replay hears of what a value lacks. */
export interface Decoding {
  /** Something else has had to stand in for a part. */
  readonly unkept?: (what: string) => void;
  /** A part is not quite what it was, which the code may never notice. */
  readonly lost?: (what: string) => void;
  readonly classes?: readonly Class[];
}

const ignore = () => {};

/** Makes the value anew. */
export function decode(encoded: Encoded, decoding: Decoding = {}): unknown {
  const { unkept: onUnkept = ignore, lost = ignore, classes = [] } = decoding;
  /** An instance has private parts that its users never touch, such as a driver's parsers. */
  let instances = 0;

  const value = (each: Encoded): unknown => {
    if (typeof each !== "object" || each === null) return each;
    if (Array.isArray(each)) return each.map(value);
    if (isTagged(each)) return each.$ === "instance" ? instance(each as Instance) : tagged(each);
    return Object.fromEntries(Object.entries(each).map(([key, field]) => [key, value(field)]));
  };

  const instance = ({ name, members = [], bases = [], v }: Instance) => {
    const { data, fields = {}, hidden = {} } = v;
    if (name) instances++;
    const [made, shown, unlisted] = [data, fields, hidden].map(value) as object[];
    if (name) instances--;
    if (name === "ParseError" && "issues" in made && "message" in unlisted) {
      return parseError(made.issues as ParseError["issues"], () => `${unlisted.message}`);
    }
    define(made, shown, true);
    define(made, unlisted, false);
    const given = classes.find((each) => each.name === name);
    if (given !== undefined) return Object.setPrototypeOf(made, given.prototype);
    if (name) lost(`the class of an instance of ${name}`);
    const builtIn = name === null ? null : Object.getPrototypeOf(made);
    const onUse = (member: string) => onUnkept(`the member "${member}" of ${name ?? "an object"}`);
    const prototype = name && made instanceof Error ? errorCalled(name) : undefined;
    // An error whose own class is out of reach is still an instance of the nearest that is not.
    const base = bases
      .map((base) => classes.find((each) => each.name === base)?.prototype ?? errorCalled(base))
      .find((each) => each !== undefined);
    return Object.setPrototypeOf(
      made,
      prototype ??
        (name || members.length > 0
          ? imitation({ name: name ?? "Object", members }, base ?? builtIn, onUse)
          : builtIn),
    );
  };

  const tagged = ({ $: kind, name = "", v = null }: Tagged): unknown => {
    switch (kind) {
      case "undefined":
        return undefined;
      case "number":
        return Number(v);
      case "bigint":
        return BigInt(v as string);
      case "Date":
        return new Date(v as string ?? NaN);
      case "object":
        return Object.fromEntries(value(v) as []);
      case "Map":
        return new Map(value(v) as []);
      case "Set":
        return new Set(value(v) as []);
      case "bytes":
        return toView(name, Bytes.fromBase64(v as string).buffer);
      case "Error":
        return toError(name, value(v) as never);
      case "Temporal": {
        const kind = Reflect.get(globalThis, "Temporal")?.[name as never] as Parser | undefined;
        if (kind !== undefined) return kind.from(v);
        onUnkept(`a Temporal.${name}`);
        return v;
      }
      case "Secret":
        return Secret.of(v as string ?? REDACTED);
      case "Html":
        return new Html(v as string);
      case "Raw":
        return new Raw(v as string);
      case "RegExp":
        return new RegExp(...v as [string, string]);
      case "URL":
        return new URL(v as string);
      case "URLSearchParams":
        return new URLSearchParams(value(v) as []);
      case "Headers":
        return new Headers(value(v) as []);
      case "FormData": {
        const form = new FormData();
        for (const [key, field] of value(v) as [string, string][]) form.append(key, field);
        return form;
      }
      case "Blob": {
        const { body, name, ...options } = v as Fields;
        const content = value(body) as BlobPart;
        const parts = isTagged(body) && body.$ === "unkept" ? [] : [content];
        return name === undefined ? new Blob(parts, options) : new File(parts, `${name}`, options);
      }
      case "Response": {
        const { body, url, redirected, ...init } = v as Fields;
        const response = new Response(decodeBody(body, onUnkept), value(init) as ResponseInit);
        return Object.defineProperties(response, {
          url: { value: url },
          redirected: { value: redirected },
        });
      }
      case "unkept":
        (instances > 0 ? lost : onUnkept)(name);
        return name === "a function" ? () => onUnkept(name) : {};
    }
    throw new TypeError(`a value has the unknown kind ${JSON.stringify(kind)}`);
  };
  return value(encoded);
}

/** A body that was not kept is a stream that fails, and tells `onUnkept`, only if it is read. */
export function decodeBody(
  body: Encoded,
  onUnkept: (what: string) => void,
): Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array> | null {
  if (isTagged(body) && body.$ === "unkept") {
    const pull = () => {
      onUnkept(body.name!);
      throw new Error("Cannot read the body: the recording does not have it");
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  }
  if (typeof body === "string") return new TextEncoder().encode(body);
  return decode(body) as Uint8Array<ArrayBuffer> | null;
}

function toView(name: string, buffer: ArrayBuffer): unknown {
  if (name === "ArrayBuffer") return buffer;
  if (name === "Buffer") return Reflect.get(globalThis, name).from(buffer);
  const View = VIEWS.find((each) => each.name === name);
  if (View === undefined) {
    throw new TypeError(`bytes have the unknown type ${JSON.stringify(name)}`);
  }
  return new (View as new (buffer: ArrayBuffer) => unknown)(buffer);
}

function toError(
  name: string,
  { message, dom, fields = {}, ...hidden }: { message: string; dom?: true; fields?: object },
): Error {
  const Class = (Object.hasOwn(ERRORS, name) ? ERRORS[name] : Error) as ErrorConstructor;
  const error = dom
    ? new DOMException(message, name)
    : "errors" in hidden
    ? new AggregateError([], message)
    : new Class(message);
  define(error, error.name === name ? hidden : { ...hidden, name }, false);
  define(error, fields, true);
  return error;
}

function define(object: object, parts: object, enumerable: boolean): void {
  for (const [key, value] of Object.entries(parts)) {
    Reflect.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
  }
}
