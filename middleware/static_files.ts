import { Async, gen, seq } from "../runtime/mod.ts";
import { type Context, type Middleware, middleware, redirect } from "../server/mod.ts";
import {
  type Entry,
  find,
  locateRoot,
  mediaTypes,
  readAccept,
  sendFile,
  type Validators,
  validatorsOf,
} from "../server/files/shared.ts";
import { targetOf } from "../server/hooks.ts";
import { compressedCopy } from "./static_encodings.ts";

interface Found {
  /** The file to send, which is a compressed copy if there is an `encoding`. */
  readonly entry: Entry;
  readonly encoding?: string;
  readonly validators: Validators;
  /** The name that gives the media type. */
  readonly name: string;
  /** Whether a folder was asked for, and this is its index. */
  readonly indexed: boolean;
}

/**
 * Serves a folder, or one file, for GET and HEAD, with conditional and range requests. A request
 * for anything else goes on to the routes, as does one for a dotfile or for a link that leads out
 * of `root`. List it in the app's middleware: a group's runs only for the group's routes.
 *
 * `.well-known` is served. A request for a folder gets its `index.html`, after a relative redirect
 * that adds a slash, and never a listing. A request for several ranges gets the whole file.
 *
 * Links are followed anew for each request, so you can deploy by swapping one. A link to something
 * hidden counts as a missing file, but it may lead through Kubernetes' dated folders, `.worktrees`,
 * `.deno` and `.pnpm`.
 *
 * Keep `root` on a local disk. Content is not cached in memory, and the server waits for the disk
 * while it looks a file up, hashes it, or reads one of up to 64 KiB. Larger files are streamed. If
 * one is replaced before its first byte is sent, or shortened afterwards, the connection is broken,
 * so the client never takes a wrong file for a whole one.
 *
 * A modification time that a tool has set to a whole second is not trusted, since Nix, npm and
 * reproducible images give every release the same one. Such a file gets no `Last-Modified`. A file
 * that is too large to hash takes its `ETag` from its modification time. If that is not trusted, it
 * uses the time at which it was put on this machine, and has no `ETag` for the first two seconds.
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
  /**
   * Sends `app.js.br`, `.zst` or `.gz` for `app.js` to clients that accept it. The default is
   * false. The weights in `Accept-Encoding` decide which, and in a tie the first of these wins.
   * Keep `app.js` too. A copy that is over five seconds older than it counts as a leftover, and is
   * not sent.
   */
  readonly precompressed?: boolean;
  /**
   * A file in `root`, such as `index.html`, to send when a browser opens an address that nothing
   * has. It is sent with 200 and `no-cache`, and only if `Accept` names `text/html`, so a missing
   * script stays a 404. So does a route's own 404.
   */
  readonly fallback?: string;
}): Middleware<never, Async> {
  const { prefix: written = "/", cacheControl = "no-cache", types = {}, precompressed } = options;
  if (!written.startsWith("/")) {
    throw new TypeError(`Cannot serve files under "${written}": a prefix starts with a slash`);
  }
  const prefix = written.replace(/\/$/, "");
  const root = locateRoot(options.root);
  const typeOf = mediaTypes(types);
  const fallback = options.fallback?.replace(/^(?:\.?\/)?/, "/");
  if (fallback !== undefined && find(root.path, fallback)?.isDirectory !== false) {
    throw new Error(
      `Cannot fall back to "${options.fallback}": "${options.root}" has no such file`,
    );
  }

  /** A folder stands for its index. */
  const lookUp = (asked: string, context: Context): Found | undefined => {
    const first = find(root.path, asked);
    const indexed = first?.isDirectory === true;
    const name = indexed ? `${asked.replace(/\/$/, "")}/index.html` : asked;
    const original = indexed ? find(root.path, name) : first;
    if (original === undefined || original.isDirectory || name.endsWith("/")) return undefined;
    const beside = (suffix: string) =>
      name === "" ? find(root.path + suffix, "") : find(root.path, name + suffix);
    const copy = precompressed
      ? compressedCopy(original, context.headers.get("accept-encoding"), beside)
      : undefined;
    const entry = copy?.entry ?? original;
    return {
      ...copy,
      entry,
      validators: validatorsOf(entry),
      name: name || original.path,
      indexed,
    };
  };

  const vary = precompressed ? "Accept-Encoding" : undefined;
  const forFiles = { "cache-control": cacheControl, vary };
  // A route or a file may take the address later, so the fallback is never kept without asking.
  const forFallback = { "cache-control": "no-cache", vary: vary ? `Accept, ${vary}` : "Accept" };
  const send = (found: Found, context: Context, caching: typeof forFiles) => {
    const content = { "content-type": typeOf(found.name), "content-encoding": found.encoding };
    return sendFile(found, context, { caching, content });
  };

  return middleware((context, next) => {
    if (context.method !== "GET" && context.method !== "HEAD") return next;
    const name = nameBelow(prefix, context.path);
    if (name === undefined || !root.isDirectory && name !== (prefix === "" ? "/" : "")) return next;
    return seq()
      .then(() => Async.try(() => lookUp(root.isDirectory ? name : "", context)))
      .return((found) => {
        if (found?.indexed && !targetOf(context).outerPath.endsWith("/")) return addSlash(context);
        if (found !== undefined) return send(found, context, forFiles);
        if (fallback === undefined || context.route !== undefined) return next;
        return gen(function* () {
          const reply = yield* next;
          // The answer is 405 where only a form's POST has a route at this address.
          if (reply.status !== 404 && reply.status !== 405) return reply;
          const { weight, precision } = readAccept(context.headers.get("accept"))("text/html");
          const page = weight > 0 && precision >= 2
            ? yield* Async.try(() => lookUp(fallback, context))
            : undefined;
          if (page === undefined) return reply.withHeaders({ vary: "Accept" });
          return yield* seq().return(() => send(page, context, forFallback));
        });
      });
  });
}

/**
 * Relative links in an index work only if its address ends in a slash. The redirect is relative
 * too, since a proxy may have taken a prefix off the path.
 */
function addSlash(context: Context) {
  const [path, { url }] = [targetOf(context).outerPath, context];
  return redirect(`.${path.slice(path.lastIndexOf("/"))}/${url.search}`, { status: 301 });
}

/** The decoded rest of `path`. An escaped slash becomes a NUL, which no file's name has either. */
function nameBelow(prefix: string, path: string): string | undefined {
  const decoded = path.includes("%") ? decodeURIComponent(path.replaceAll("%2F", "%00")) : path;
  const inside = decoded.startsWith(prefix) && (decoded[prefix.length] ?? "/") === "/";
  return inside ? decoded.slice(prefix.length) : undefined;
}
