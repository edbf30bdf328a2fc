export { filter, int, max, maxBytes, maxLength, min, minLength, pattern } from "./checks.ts";
export { Array, nullable, optional, Record, Struct, suspend, Tuple, Union } from "./composites.ts";
export { decode, decodeEffect } from "./decode.ts";
export { omit, partial, pick } from "./derived.ts";
export { DateOnly, email, url, uuid } from "./formats.ts";
export {
  BigInt,
  Boolean,
  Date,
  File,
  Literal,
  Number,
  Secret,
  String,
  Trimmed,
  Unknown,
} from "./primitives.ts";
export { transform, transformOrFail } from "./transform.ts";
