/** The file system, as `staticFiles` sees it. */
import type { Range } from "./conditions.ts";

export interface Entry {
  /** The real path, with no symbolic link in it. */
  readonly path: string;
  readonly isDirectory: boolean;
  readonly size: number;
  readonly modified: number | undefined;
}

/** Larger chunks are faster, but more of them pile up before the collector runs. */
const CHUNK = 32 * 1024;

const WINDOWS = Deno.build.os === "windows";
const SEPARATOR = WINDOWS ? "\\" : "/";

/** Undefined for a device or a pipe, which could make a read wait for ever. */
function describe(path: string): Entry | undefined {
  const { isFile, isDirectory, size, mtime } = Deno.statSync(path);
  return isFile || isDirectory
    ? { path, isDirectory, size, modified: mtime?.getTime() }
    : undefined;
}

/** Resolves `root` once, so that later changes of working directory do not matter. */
export function resolveRoot(root: string | URL): Entry {
  try {
    const located = typeof root === "string" && root.startsWith("file:") ? new URL(root) : root;
    const entry = root === "" ? undefined : describe(Deno.realPathSync(located));
    if (entry !== undefined) return entry;
    throw new Error("it is neither a folder nor a file");
  } catch (cause) {
    throw new Error(`Cannot serve files from "${root}": ${(cause as Error).message}`, { cause });
  }
}

/** An empty segment, a dotfile other than `.well-known`, or a character that no name should have. */
const HIDDEN = /\/\/|\/\.(?!well-known(?:\/|$))|[\\\0]/;

const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG", "EACCES", "EINVAL"];

/**
 * What is at `name` below `root`, if it may be served. `name` is decoded, and is empty or starts
 * with a slash. The calls are synchronous: the system has metadata in its cache, and a trip to
 * Deno's thread pool costs several times what they do.
 */
export function find(root: string, name: string): Entry | undefined {
  if (HIDDEN.test(name)) return undefined;
  try {
    const base = root.endsWith(SEPARATOR) ? root.slice(0, -1) : root;
    const path = Deno.realPathSync(root + name);
    if (path !== root && !path.startsWith(base + SEPARATOR)) return undefined;
    const below = path.slice(base.length);
    return HIDDEN.test(WINDOWS ? below.replaceAll("\\", "/") : below) ? undefined : describe(path);
  } catch (error) {
    const { code = "" } = error as { code?: string };
    const outOfReach = error instanceof Deno.errors.NotCapable;
    if (outOfReach || error instanceof Deno.errors.NotFound || ABSENT.includes(code)) {
      return undefined;
    }
    throw error;
  }
}

/**
 * Opens the file at the first read and no sooner, so a reply that is dropped holds nothing. If the
 * file is no longer the one that the headers describe, the stream breaks.
 */
export function streamOf(entry: Entry, { start, end }: Range): ReadableStream<Uint8Array> {
  const changed = () => new Error(`Cannot finish sending "${entry.path}": the file has changed`);
  let file: Deno.FsFile | undefined;
  let position = start;
  const close = () => {
    file?.close();
    file = undefined;
  };
  const open = () => {
    file = Deno.openSync(entry.path);
    const { size, mtime } = file.statSync();
    if (size !== entry.size || mtime?.getTime() !== entry.modified) throw changed();
    file.seekSync(start, Deno.SeekMode.Start);
    return file;
  };
  return new ReadableStream({
    async pull(controller) {
      try {
        const chunk = new Uint8Array(Math.min(CHUNK, end - position));
        const count = await (file ?? open()).read(chunk);
        if (count === null) throw changed();
        controller.enqueue(chunk.subarray(0, count));
        position += count;
        if (position < end) return;
        close();
        controller.close();
      } catch (error) {
        close();
        throw error;
      }
    },
    cancel: close,
  }, { highWaterMark: 0 });
}
