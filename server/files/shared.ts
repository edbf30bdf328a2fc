/** What `staticFiles` shares with `file`. It is not exported. */
export { readAccept } from "../request/accept.ts";
export type { Validators } from "../request/conditions.ts";
export type { Entry } from "./entry.ts";
export { mediaTypes } from "./media_types.ts";
export { find, locateRoot } from "./root.ts";
export { sendFile } from "./send.ts";
export { validatorsOf } from "./validators.ts";
