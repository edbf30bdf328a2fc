/** Who is calling, behind any number of trusted proxies. */

const PLAIN_V4 = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/;

/** One spelling for an address: no port, brackets or zone, and IPv4 for a mapped IPv4. */
export function canonicalAddress(written: string): string | undefined {
  if (PLAIN_V4.test(written)) return written;
  const text = written.trim();
  const v4 = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})(?::\d+)?$/.exec(text)?.slice(1).map(
    Number,
  );
  if (v4 !== undefined) return v4.every((part) => part < 256) ? v4.join(".") : undefined;

  const bare = (/^\[(.*)\](?::\d+)?$/.exec(text)?.[1] ?? text).replace(/%.*/, "");
  if (!/^[\da-f:.]+$/i.test(bare)) return undefined;
  const v6 = URL.parse(`http://[${bare}]`)?.hostname.slice(1, -1);
  const mapped = /^::ffff:([\da-f]+):([\da-f]+)$/.exec(v6 ?? "")?.slice(1);
  if (mapped === undefined) return v6;
  return mapped.map((half) => parseInt(half, 16)).flatMap((n) => [n >> 8, n & 255]).join(".");
}

/**
 * Each proxy appends what it saw, so the entry `proxies` from the right is the last that a client
 * could not have written. With fewer entries, the leftmost was written by a proxy too.
 */
export function forwarded(header: string | null, proxies: number): string | undefined {
  const entries = header?.split(",");
  return entries?.[Math.max(0, entries.length - proxies)].trim();
}
