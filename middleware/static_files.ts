import { Async, type Program, seq } from "../runtime/mod.ts";
import {
  bytes,
  type Context,
  empty,
  type Middleware,
  middleware,
  problem,
  redirect,
  type Reply,
} from "../server/mod.ts";
import { precondition, rangeOf, validatorsOf } from "./static/conditions.ts";
import { type Entry, find, resolveRoot, streamOf } from "./static/files.ts";
import { mediaTypes } from "./static/media_types.ts";

/** Larger files are streamed. */
const READ_AT_ONCE = 64 * 1024;

/**
 * Serves a folder, or one file, for GET and HEAD, with conditional and range requests. A request
 * for anything else goes on to the routes, as does one for a dotfile or for a link that leads out
 * of `root`. List it in the app's middleware: a group's runs only for the group's routes.
 *
 * ```ts
 * import { staticFiles } from "@typelang/core/middleware";
 *
 * const assets = () => staticFiles({ prefix: "/static", root: new URL("public", import.meta.url) });
 * ```
 */
export function staticFiles(options: {
  /** Where `root` appears among the app's paths. The default is `/`. */
  readonly prefix?: string;
  /** A path or a file URL, which must exist at start-up. A file is served at `prefix` itself. */
  readonly root: string | URL;
  /** The default, `no-cache`, lets browsers keep a file but makes them ask whether it has changed. */
  readonly cacheControl?: string;
  /** Media types by extension, as in `{ gpx: "application/gpx+xml" }`, beside the common ones. */
  readonly types?: Readonly<Record<string, string>>;
}): Middleware<never, Async> {
  const { prefix: written = "/", cacheControl = "no-cache", types = {} } = options;
  if (!written.startsWith("/")) {
    throw new TypeError(`Cannot serve files under "${written}": a prefix starts with a slash`);
  }
  const prefix = written.replace(/\/$/, "");
  const root = resolveRoot(options.root);
  const typeOf = mediaTypes(types);

  /** A folder stands for its index. */
  const lookUp = (name: string) => {
    const entry = find(root.path, name);
    if (!entry?.isDirectory) {
      return entry && !name.endsWith("/") ? { entry, name: name || root.path } : undefined;
    }
    const index = find(root.path, `${name.replace(/\/$/, "")}/index.html`);
    return index?.isDirectory === false
      ? { entry: index, name: "index.html", indexed: true }
      : undefined;
  };

  return middleware((context, next) => {
    if (context.method !== "GET" && context.method !== "HEAD") return next;
    const name = nameBelow(prefix, context.path);
    if (name === undefined || !root.isDirectory && name !== (prefix === "" ? "/" : "")) return next;
    return seq()
      .then(() => Async.try(() => lookUp(root.isDirectory ? name : "")))
      .return((found) => {
        if (found === undefined) return next;
        // Relative links in an index work only if its address ends in a slash.
        return found.indexed && !name.endsWith("/")
          ? redirect(`${context.path}/${context.url.search}`, { status: 301 })
          : send(found.entry, typeOf(found.name), cacheControl, context);
      });
  });
}

/** The decoded rest of `path`. An escaped slash is part of a name, and no file has such a name. */
function nameBelow(prefix: string, path: string): string | undefined {
  if (path.includes("%2F")) return undefined;
  const decoded = path.includes("%") ? decodeURIComponent(path) : path;
  const inside = decoded.startsWith(prefix) && (decoded[prefix.length] ?? "/") === "/";
  return inside ? decoded.slice(prefix.length) : undefined;
}

function send(
  entry: Entry,
  type: string,
  cacheControl: string,
  { method, headers: asked }: Context,
): Reply | Program<Reply, Async> {
  const { size } = entry;
  const validators = validatorsOf(size, entry.modified);
  const cached = { etag: validators.etag, "cache-control": cacheControl };
  const instead = precondition(asked, validators);
  if (instead === 304) return empty({ status: 304, headers: cached });
  if (instead === 412) return problem(412, { detail: "The file has changed." });

  const range = method === "GET" ? rangeOf(asked, size, validators) : undefined;
  if (range === 416) return problem(416, { headers: { "content-range": `bytes */${size}` } });
  const { start, end } = range ?? { start: 0, end: size };
  const headers = {
    "content-type": type,
    etag: cached.etag,
    "last-modified": validators["last-modified"],
    "cache-control": cacheControl,
    "accept-ranges": "bytes",
    "content-range": range && `bytes ${start}-${end - 1}/${size}`,
  };
  if (method === "GET" && range === undefined && size <= READ_AT_ONCE) {
    // One small read costs half of what handing it to another thread does.
    return seq()
      .then(() => Async.try(() => Deno.readFileSync(entry.path)))
      .return((content) => bytes(content, { headers }));
  }
  return bytes(streamOf(entry, { start, end }), { status: range ? 206 : 200, headers })
    .withHeaders({ "content-length": `${end - start}` });
}
