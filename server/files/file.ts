import { chain, control } from "../../runtime/kernel.ts";
import { Async, type Program } from "../../runtime/mod.ts";
import { Ending } from "../lifecycle/ending.ts";
import { addHeaders, type HeaderValues, pairsOf } from "../reply/header_list.ts";
import { problem } from "../reply/problem.ts";
import type { Reply } from "../reply/reply.ts";
import { linkable } from "./boosted.ts";
import { describe, type Entry } from "./entry.ts";
import { mediaTypeOf } from "./media_types.ts";
import { find, isAbsent, locateRoot } from "./root.ts";
import { sendFile } from "./send.ts";
import { validatorsOf } from "./validators.ts";

/**
 * Replies with a file from the disk, with conditional and range requests, or with 404 if there is
 * none. A path that has `..` in it is never sent. Pass `root` for a name that a visitor chose.
 *
 * ```ts
 * import { file, route } from "@typelang/core/server";
 *
 * const manual = route("GET /manuals/*name", ({ params }) => file(params.name, { root: "manuals" }));
 * ```
 */
export function file(path: string | URL, options: {
  /** The folder that `path` is in. Nothing outside it is sent, by a link either, nor any dotfile. */
  readonly root?: string | URL;
  /** Headers to set. The defaults are a type by the extension, and `Cache-Control: private, no-cache`. */
  readonly headers?: HeaderValues;
} = {}): Program<Reply<Uint8Array>, Async> {
  const { root, headers = {} } = options;
  const given = Object.fromEntries(pairsOf(addHeaders([], headers)));
  const { "content-type": type, "content-encoding": encoding, ...others } = given;
  const caching = { "cache-control": "private, no-cache", ...others };
  const content = {
    "content-type": type ?? mediaTypeOf(path instanceof URL ? path.pathname : path),
    "content-encoding": encoding,
    "x-content-type-options": "nosniff",
  };
  if (typeof path === "string" && /(?:^|[/\\])\.\.(?:[/\\]|$)|\0/.test(path)) {
    return control(() => problem(404, { detail: "A file's path may not lead up a folder." }));
  }
  const lookUp = () => {
    const entry = root === undefined
      ? describeIfThere(path)
      : find(locateRoot(root).path, `/${String(path).replace(/^\.?\//, "")}`);
    if (entry === undefined || entry.isDirectory) return undefined;
    const own = validatorsOf(entry);
    const { etag = own.etag, "last-modified": modified = own["last-modified"] } = given;
    return { entry, validators: { etag, "last-modified": modified } };
  };
  return chain(
    Async.try(lookUp),
    (found: ReturnType<typeof lookUp>, fiber) =>
      found === undefined
        ? problem(404, { detail: "There is no such file." })
        : chain(sendFile(found, Ending.of(fiber).exchange, { caching, content }), linkable),
  );
}

function describeIfThere(path: string | URL): Entry | undefined {
  try {
    const located = String(path).startsWith("file:") ? new URL(path) : path;
    return describe(Deno.realPathSync(located));
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}
