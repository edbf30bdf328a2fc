import { encodable } from "../../../runtime/support.ts";

/**
 * Values as JSON. What JSON has stays as it is; everything else is an object whose `$` names its
 * kind. This is part of the stored format.
 */
export type Encoded = null | boolean | number | string | Encoded[] | Fields;

export type Fields = { [key: string]: Encoded };

/** A value that JSON has no form for. `v` is its content, and `name` its class where that varies. */
export type Tagged = { $: string; name?: string; v?: Encoded };

export function isTagged(value: Encoded | undefined): value is Tagged & Fields {
  return typeof value === "object" && value !== null && "$" in value;
}

/** Marks a value that could not be kept. */
export function unkept(name: string): Encoded {
  return { $: "unkept", name };
}

/** A value that is more than its `data`: it has a class, no prototype, or further properties. */
export type Instance = {
  $: "instance";
  /** The name of its class, or null if it has no prototype. */
  name?: string | null;
  /** The methods and getters that it had. */
  members?: string[];
  /** For an error, the classes that its own extends. */
  bases?: string[];
  /** `hidden` are the properties that are not enumerable. */
  v: { data: Encoded; fields?: Encoded; hidden?: Encoded };
};

/** The array, object, error or other built-in value that an instance is. Any other stays itself. */
export function dataOf(value: Encoded): Encoded {
  return isTagged(value) && value.$ === "instance" ? (value.v as Instance["v"]).data : value;
}

/** The text of each encoded `Secret`. It is kept apart, so that only the redactor can find it. */
export const secretTexts: WeakMap<object, string> = new WeakMap();

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function utf8(bytes: Uint8Array): string | undefined {
  try {
    return UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** The content of a body or a file: text where it is UTF-8, so that it can be read in the file. */
export function encodeContent(bytes: Uint8Array): Encoded {
  return utf8(bytes) ?? { $: "bytes", name: "Uint8Array", v: encodable(bytes).toBase64() };
}
