/** Which files a request may reach: those inside the root, and none that is hidden. */
import { describe, type Entry } from "./entry.ts";

const WINDOWS = Deno.build.os === "windows";
const SEPARATOR = WINDOWS ? "\\" : "/";

/** An empty segment, a dotfile other than `.well-known`, or a character that no name should have. */
const HIDDEN = /\/\/|\/\.(?!well-known(?:\/|$))|[\\\0]/;

/** The hidden folders in which Kubernetes, git-sync, Deno and pnpm keep what they publish by links. */
const LINK_STORES = /\/(?:\.\.(?:data|\d[\d_.]*)|\.worktrees|\.deno|\.pnpm)(?=\/|$)/g;

const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG", "EACCES", "EINVAL"];

/**
 * Makes `root` absolute, so that later changes of working directory do not matter. Its links stay
 * unresolved, since a deployment may point them elsewhere while the app runs.
 */
export function locateRoot(root: string | URL): { path: string; isDirectory: boolean } {
  try {
    const located = typeof root === "string" && root.startsWith("file:") ? new URL(root) : root;
    const entry = root === "" ? undefined : describe(Deno.realPathSync(located));
    if (entry === undefined) throw new Error("it is neither a folder nor a file");
    const path = absolute(located).replace(/\/\.?(?=\/|$)/g, (part, at) => at === 0 ? part : "");
    return { path, isDirectory: entry.isDirectory };
  } catch (cause) {
    throw new Error(`Cannot serve files from "${root}": ${(cause as Error).message}`, { cause });
  }
}

function absolute(root: string | URL): string {
  if (typeof root === "string") {
    return (WINDOWS ? /^(?:[a-z]:)?[\\/]/i : /^\//).test(root) ? root : `${Deno.cwd()}/${root}`;
  }
  const path = root.pathname.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent);
  return !WINDOWS ? path : root.host ? `//${root.host}${path}` : path.slice(1);
}

/**
 * What is at `name` below `root`, if it may be served. `name` is decoded, and is empty or starts
 * with a slash. The calls are synchronous: the system has metadata in its cache, and a trip to
 * Deno's thread pool costs several times what they do.
 */
export function find(root: string, name: string): Entry | undefined {
  if (HIDDEN.test(name)) return undefined;
  try {
    const path = Deno.realPathSync(root + name);
    return path === root + name ? describe(path) : findThroughLinks(Deno.realPathSync(root), name);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable || isAbsent(error)) return undefined;
    throw error;
  }
}

export function isAbsent(error: unknown): boolean {
  const { code = "" } = error as { code?: string };
  return error instanceof Deno.errors.NotFound || ABSENT.includes(code);
}

/** The name is resolved again from the real root, in case the root's link has just been swapped. */
function findThroughLinks(realRoot: string, name: string): Entry | undefined {
  const base = realRoot.endsWith(SEPARATOR) ? realRoot.slice(0, -1) : realRoot;
  const path = Deno.realPathSync(realRoot + name);
  if (path !== realRoot && !path.startsWith(base + SEPARATOR)) return undefined;
  const below = path.slice(base.length).replaceAll(SEPARATOR, "/");
  return HIDDEN.test(below.replace(LINK_STORES, "")) ? undefined : describe(path);
}
