/** Choosing among a file's compressed copies: https://www.rfc-editor.org/rfc/rfc9110#section-12.5.3 */
import type { Entry } from "../server/files/shared.ts";

/** Each copy's suffix, in the order used when a client likes several equally. */
const SUFFIXES = { br: ".br", zstd: ".zst", gzip: ".gz" };

/** A checkout or a copy may write a file a little after its compressed copies. */
const COPYING_MS = 5_000;

/** The best copy that the client accepts. One left over from an older version is passed over. */
export function compressedCopy(
  original: Entry,
  acceptEncoding: string | null,
  withSuffix: (suffix: string) => Entry | undefined,
): { entry: Entry; encoding: string } | undefined {
  const weights = new Map<string, number>();
  for (const item of acceptEncoding?.toLowerCase().split(",") ?? []) {
    const [name, weight = "1"] = item.split(/;\s*q\s*=/);
    weights.set(name.trim().replace(/^x-gzip$/, "gzip"), Number(weight));
  }
  const weightOf = (name: string) => weights.get(name) ?? weights.get("*") ?? 0;
  const accepted = Object.entries(SUFFIXES)
    .filter(([name]) => weightOf(name) > 0 && weightOf(name) >= weightOf("identity"))
    .sort(([a], [b]) => weightOf(b) - weightOf(a));

  for (const [encoding, suffix] of accepted) {
    const entry = withSuffix(suffix);
    if (entry === undefined || entry.isDirectory) continue;
    if ((original.modified ?? 0) - (entry.modified ?? 0) <= COPYING_MS) return { entry, encoding };
  }
}
