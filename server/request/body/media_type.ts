/** A header value such as `text/plain; charset=utf-8`. Names are in lower case. */
export interface Parameterized {
  readonly value: string;
  readonly parameters: ReadonlyMap<string, string>;
}

export const JSON_TYPE = "application/json";
export const URL_ENCODED = "application/x-www-form-urlencoded";
export const MULTIPART = "multipart/form-data";

const NONE: ReadonlyMap<string, string> = new Map();
const PLAIN_JSON: Parameterized = { value: JSON_TYPE, parameters: NONE };

// Only `\"` is an escape: browsers send the backslashes of a file name as they are.
const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:\\"|[^"])*)"|([^;]*))/g;

/**
 * Reads `Content-Type` (https://www.rfc-editor.org/rfc/rfc9110#section-8.3.1) and
 * `Content-Disposition`, which share a grammar. Of a repeated parameter the first counts.
 */
export function parseParameterized(header: string): Parameterized {
  if (header === JSON_TYPE) return PLAIN_JSON;
  const end = header.indexOf(";");
  if (end < 0) return { value: header.trim().toLowerCase(), parameters: NONE };
  const parameters = new Map<string, string>();
  for (const [, spelled, quoted, token] of header.matchAll(PARAMETER)) {
    const name = spelled.toLowerCase();
    if (!parameters.has(name)) parameters.set(name, quoted?.replaceAll('\\"', '"') ?? token.trim());
  }
  return { value: header.slice(0, end).trim().toLowerCase(), parameters };
}

/** JSON, under its own name or a `+json` one (https://www.rfc-editor.org/rfc/rfc6839#section-3.1). */
export function isJson(type: string): boolean {
  return type === JSON_TYPE || type.endsWith("+json");
}

/** Says that text is UTF-8, unless the type says something else. */
export function withCharset(type: string): string {
  return /^text\/(?!.*charset=)/i.test(type) ? `${type}; charset=utf-8` : type;
}
