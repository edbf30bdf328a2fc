/** A log entry as a line. Whatever it holds, writing it does not throw or start another entry. */
import { isPlain } from "../plain.ts";
import { escapeControls } from "../redaction/encodings.ts";
import { isCredential, isDoubtful, secrecyOf } from "../redaction/names.ts";
import { withoutSecrets } from "../redaction/settings.ts";
import { REDACTED } from "../secret.ts";

/** @internal */
export type Level = "debug" | "info" | "warn" | "error";

export const LEVELS: readonly Level[] = ["debug", "info", "warn", "error"];

/** @internal */
export interface LogEntry {
  /** In ISO 8601, and UTC. */
  readonly time: string;
  readonly level: Level;
  readonly message: string;
  readonly requestId?: string;
  readonly route?: string;
  /** Present when OpenTelemetry is on. */
  readonly traceId?: string;
  readonly [field: string]: unknown;
}

let [lastMs, lastTime] = [NaN, ""];

/** Writing a date costs as much as the rest of an entry, and many entries share a millisecond. */
export function isoTime(ms: number): string {
  if (ms !== lastMs) [lastMs, lastTime] = [ms, new Date(ms).toISOString()];
  return lastTime;
}

/** The start of a field with text in it, as `Deno.inspect` writes one, and then that text. */
const PRINTED_FIELD = /(?<![\w-])("?([\w-]{1,64})"?: )(["'`])(?:\\.|(?!\3)[^\\\n])*\3/g;

const LONGEST_LINE = 10_000;

/** An error may carry the request that failed, headers and all. */
export function inspected(value: unknown, limits?: Deno.InspectOptions): string {
  try {
    const text = Deno.inspect(value, { strAbbreviateSize: 3 * LONGEST_LINE, ...limits }).replace(
      PRINTED_FIELD,
      (field, start, name) => isCredential(name) ? `${start}"${REDACTED}"` : field,
    );
    if (text.length <= LONGEST_LINE) return text;
    // Half of a secret would not be found, so secrets go before anything is cut.
    return withoutSecrets(text).split("\n")
      .map((line) => line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line)
      .join("\n");
  } catch {
    return "a value that throws when it is read";
  }
}

/** A name that repeats has a list. */
function fieldsOf(pairs: Iterable<[string, string | File]>): object {
  const byName = Map.groupBy(pairs, ([name]) => name);
  return Object.fromEntries(
    byName.entries().map(([name, named]) => {
      if (isCredential(name) || (secrecyOf(name) === undefined && isDoubtful(name))) {
        return [name, REDACTED];
      }
      const values = named.map(([, value]) => value);
      return [name, values.length === 1 ? values[0] : values];
    }),
  );
}

/** Gives JSON a form for what it would refuse or leave empty. */
function replacer(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value) || isPlain(value)) return value;
  if (value instanceof Error) return inspected(value);
  if (value instanceof Headers || value instanceof FormData || value instanceof URLSearchParams) {
    return fieldsOf(value);
  }
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Blob) {
    return { name: (value as File).name, type: value.type, size: value.size };
  }
  if (value instanceof Response) return { status: value.status, ...messageOf(value) };
  if (value instanceof Request) return { method: value.method, ...messageOf(value) };
  return Object.keys(value).length === 0 ? inspected(value) : value;
}

/** The query stands apart, so that its credentials are hidden as those of the headers are. */
function messageOf({ url, headers }: Request | Response): object {
  const parsed = URL.parse(url);
  if (parsed === null) return { headers };
  return { url: parsed.origin + parsed.pathname, query: parsed.searchParams, headers };
}

function toJson(value: unknown): string | undefined {
  try {
    if (typeof value === "object" && value !== null) return JSON.stringify(value, replacer);
    return JSON.stringify(replacer("", value));
  } catch {
    return JSON.stringify(inspected(value));
  }
}

/** Whether JSON writes `value` as `toJson` would. */
function isSimple(value: unknown): boolean {
  return typeof value === "string" || value === undefined || typeof value === "boolean" ||
    Number.isFinite(value);
}

/** What `jsonLine` would put between the quotes for `text`. */
export function inQuotes(text: string): string {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const plain = code >= 32 && code < 127 && code !== 34 && code !== 92;
    if (!plain) return escapeControls(JSON.stringify(text).slice(1, -1));
  }
  return text;
}

export function jsonLine(entry: object): string {
  if (Object.values(entry).every(isSimple)) return escapeControls(JSON.stringify(entry));
  let line = "";
  for (const name of Object.keys(entry)) {
    const json = toJson((entry as LogEntry)[name]);
    if (json !== undefined) line += `${line && ","}${JSON.stringify(name)}:${json}`;
  }
  return `{${escapeControls(line)}}`;
}

const COLORS = { debug: 2, info: 32, warn: 33, error: 31 };
const FAINT = 2;
const BARE = /^"[\w./:@+-]+"$/;
const unquoted = (json: string) => BARE.test(json) ? json.slice(1, -1) : json;

/** An error follows on lines of its own. They are indented, so that none can pass for an entry. */
export function textLine({ time, level, message, ...fields }: LogEntry, color: boolean): string {
  const paint = (code: number, text: string) => color ? `\x1b[${code}m${text}\x1b[0m` : text;
  const label = paint(COLORS[level], level.toUpperCase());
  let [line, below] = [`${paint(FAINT, time)} ${label} ${escapeControls(message)}`, ""];
  for (const [name, value] of Object.entries(fields)) {
    const key = escapeControls(unquoted(JSON.stringify(name)));
    if (value instanceof Error) {
      below += `\n  ${key}: ${inspected(value).split("\n").map(escapeControls).join("\n  ")}`;
      continue;
    }
    const json = toJson(value);
    if (json !== undefined) line += ` ${paint(FAINT, `${key}=`)}${escapeControls(unquoted(json))}`;
  }
  return line + below;
}
