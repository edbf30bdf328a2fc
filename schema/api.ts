export { email, filter, int, max, maxBytes, maxLength, min, minLength, pattern } from "./checks.ts";
export { Array, nullable, optional, Record, Struct, suspend, Tuple, Union } from "./composites.ts";
export { decode, decodeEffect } from "./decode.ts";
export { Boolean, Date, File, Literal, Number, String, Unknown } from "./primitives.ts";
export { transform, transformOrFail } from "./transform.ts";
