/** A file's `ETag` and `Last-Modified`, which must not outlive its content whatever its time says. */
import { digest } from "../../runtime/support.ts";
import type { Validators } from "../request/conditions.ts";
import type { Entry } from "./entry.ts";

/** Hashing is synchronous, so a larger file is known by its metadata. */
const HASHED_BYTES = 4 * 2 ** 20;
const REMEMBERED_FILES = 10_000;
/** Until a change is this old, another could follow it and leave the stamp as it is. */
const SETTLE_MS = 2_000;

const hashes = new Map<string, { readonly stamp: string; readonly hash: string }>();

/** Reads the file, unless it is large or has not changed since the last call. */
export function validatorsOf(entry: Entry): Validators {
  const written = timeWritten(entry);
  const settled = Math.abs(Date.now() - (entry.changed ?? 0)) >= SETTLE_MS;
  const tag = entry.size <= HASHED_BYTES
    ? hashOf(entry, settled)
    : written?.toString(36) ?? (settled ? digest(entry.stamp) : undefined);
  return {
    etag: tag && `"${entry.size.toString(36)}-${tag}"`,
    "last-modified": written === undefined ? undefined : new Date(written).toUTCString(),
  };
}

/**
 * The modification time, unless a tool may have made it up. Nix, npm and reproducible images give
 * every release of a file one time, always a whole second. A disk that keeps only seconds is told
 * apart by the time of the last change, which is then the same.
 */
function timeWritten({ modified, changed }: Entry): number | undefined {
  return modified !== undefined && modified % 1000 === 0 && modified !== changed
    ? undefined
    : modified;
}

function hashOf({ path, stamp }: Entry, settled: boolean): string {
  const known = hashes.get(path);
  if (known?.stamp === stamp) return known.hash;
  const fresh = digest(Deno.readFileSync(path));
  if (!settled) return fresh;
  if (hashes.size >= REMEMBERED_FILES) hashes.delete(hashes.keys().next().value!);
  hashes.set(path, { stamp, hash: fresh });
  return fresh;
}
