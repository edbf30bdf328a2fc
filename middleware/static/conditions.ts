/** What a GET's conditional and range headers ask for, given the file as it is now. */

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

/** The status that takes the file's place, if any: https://www.rfc-editor.org/rfc/rfc9110#section-13.2.2 */
export function precondition(headers: Headers, file: Validators): 304 | 412 | undefined {
  const changedSince = (name: string) => {
    const since = headers.get(name);
    return since === null ? NaN : parseDate(file["last-modified"] ?? "") - parseDate(since);
  };
  const match = headers.get("if-match");
  if (match === null ? changedSince("if-unmodified-since") > 0 : !names(match, file.etag)) {
    return 412;
  }
  const noneMatch = headers.get("if-none-match")?.replaceAll('W/"', '"');
  const fresh = noneMatch === undefined
    ? changedSince("if-modified-since") <= 0
    : names(noneMatch, file.etag);
  return fresh ? 304 : undefined;
}

function names(list: string, etag: string | undefined): boolean {
  return list === "*" || list.split(",").some((tag) => tag.trim() === etag);
}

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
