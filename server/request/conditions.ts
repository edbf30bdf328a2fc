/** What a request's conditional and range headers ask for, given what is there now. */

/** Each is undefined when it could not be relied on. */
export interface Validators {
  readonly etag: string | undefined;
  readonly "last-modified": string | undefined;
}

/** From `start` up to, and without, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/**
 * The status that takes the reply's place, if any. `current` is undefined when nothing is there.
 * https://www.rfc-editor.org/rfc/rfc9110#section-13.2.2
 */
export function unmetCondition(
  method: string,
  headers: Headers,
  current: Validators | undefined,
): 304 | 412 | undefined {
  const changedSince = (name: string) => {
    const since = headers.get(name);
    return since === null ? NaN : parseDate(current?.["last-modified"] ?? "") - parseDate(since);
  };
  const names = (list: string, same: (tag: string, etag: string) => boolean) =>
    list === "*" ? current !== undefined : current?.etag !== undefined &&
      (list.match(TAG) ?? []).some((tag) => same(tag, current.etag!));

  const match = headers.get("if-match");
  if (match === null ? changedSince("if-unmodified-since") > 0 : !names(match, strongly)) {
    return 412;
  }
  const reads = method === "GET" || method === "HEAD";
  const noneMatch = headers.get("if-none-match");
  if (noneMatch === null) return reads && changedSince("if-modified-since") <= 0 ? 304 : undefined;
  return !names(noneMatch, weakly) ? undefined : reads ? 304 : 412;
}

/** A tag may hold a comma. One that an app sent without quotes comes back without them. */
const TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g;

/** https://www.rfc-editor.org/rfc/rfc9110#section-8.8.3.2 */
const strongly = (tag: string, etag: string) => tag === etag && !tag.startsWith("W/");
const weakly = (tag: string, etag: string) => tag.replace(/^W\//, "") === etag.replace(/^W\//, "");

const HTTP_DATE = /^[A-Z][a-z]+, \d\d[ -][A-Z][a-z]{2}[ -]\d{2,4} [\d:]{8} GMT$/;
const ASCTIME = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d [\d:]{8} \d{4}$/;

/** NaN unless it has one of the three forms: https://www.rfc-editor.org/rfc/rfc9110#section-5.6.7 */
function parseDate(text: string): number {
  return Date.parse(HTTP_DATE.test(text) ? text : ASCTIME.test(text) ? `${text} GMT` : "");
}

/**
 * The part to send, 416 if no part exists, or undefined for the whole file, which is also the
 * answer to several ranges: https://www.rfc-editor.org/rfc/rfc9110#section-14.2
 */
export function rangeOf(headers: Headers, size: number, file: Validators): Range | 416 | undefined {
  const asked = headers.get("range");
  if (asked === null || !/^bytes=/i.test(asked)) return undefined;
  const ifRange = headers.get("if-range");
  if (ifRange !== null && ifRange !== file.etag && ifRange !== file["last-modified"]) {
    return undefined;
  }

  const ranges: Range[] = [];
  for (const part of asked.slice("bytes=".length).split(",")) {
    const [, first, last] = /^(\d*)-(\d*)$/.exec(part.trim()) ?? [];
    if (!first && !last || first && last && Number(last) < Number(first)) return undefined;
    // The end of an empty file exists, but `Content-Range` has no way to say so.
    if (!first && size === 0 && Number(last) > 0) return undefined;
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    const end = first && last ? Math.min(size, Number(last) + 1) : size;
    if (start < end) ranges.push({ start, end });
  }
  return ranges.length === 0 ? 416 : ranges.length === 1 ? ranges[0] : undefined;
}
