/** A log entry as a line. Whatever it holds, writing it does not throw or start another entry. */
import { REDACTED, secretSettings } from "../secret.ts";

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

/** One UTF-16 code unit as JSON and JavaScript escape it, for use with `String.replace`. */
export function unicodeEscape(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** What ends a line, commands a terminal or reverses the text after it. */
// deno-lint-ignore no-control-regex
const UNSAFE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
const escaped = (text: string) => text.replace(UNSAFE, unicodeEscape);

/** A shorter secret would be found in ordinary words. */
const SHORTEST_SECRET = 8;

function withoutSecrets(text: string): string {
  for (const secret of secretSettings) {
    if (secret.length >= SHORTEST_SECRET) text = text.replaceAll(secret, REDACTED);
  }
  return text;
}

function inspected(value: unknown): string {
  try {
    return withoutSecrets(Deno.inspect(value));
  } catch {
    return "a value that throws when it is read";
  }
}

/** Gives JSON a form for what it would refuse or leave empty. */
function replacer(_: string, value: unknown): unknown {
  if (typeof value === "string") return withoutSecrets(value);
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (value instanceof Error) return inspected(value);
  return value instanceof Map || value instanceof Set ? [...value] : value;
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
function isPlain(value: unknown): boolean {
  if (typeof value === "string") return withoutSecrets(value) === value;
  return value === undefined || typeof value === "boolean" || Number.isFinite(value);
}

/** What `jsonLine` would put between the quotes for `text`. */
export function inQuotes(text: string): string {
  if (secretSettings.size > 0) text = withoutSecrets(text);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const plain = code >= 32 && code < 127 && code !== 34 && code !== 92;
    if (!plain) return escaped(JSON.stringify(text).slice(1, -1));
  }
  return text;
}

export function jsonLine(entry: object): string {
  if (Object.values(entry).every(isPlain)) return escaped(JSON.stringify(entry));
  let line = "";
  for (const name of Object.keys(entry)) {
    const json = toJson((entry as LogEntry)[name]);
    if (json !== undefined) line += `${line && ","}${JSON.stringify(name)}:${json}`;
  }
  return `{${escaped(line)}}`;
}

const COLORS = { debug: 2, info: 32, warn: 33, error: 31 };
const FAINT = 2;
const BARE = /^"[\w./:@+-]+"$/;
const unquoted = (json: string) => BARE.test(json) ? json.slice(1, -1) : json;

/** An error follows on lines of its own. They are indented, so that none can pass for an entry. */
export function textLine({ time, level, message, ...fields }: LogEntry, color: boolean): string {
  const paint = (code: number, text: string) => color ? `\x1b[${code}m${text}\x1b[0m` : text;
  const label = paint(COLORS[level], level.toUpperCase());
  let [line, below] = [`${paint(FAINT, time)} ${label} ${escaped(withoutSecrets(message))}`, ""];
  for (const [name, value] of Object.entries(fields)) {
    const key = escaped(unquoted(JSON.stringify(name)));
    if (value instanceof Error) {
      below += `\n  ${key}: ${inspected(value).split("\n").map(escaped).join("\n  ")}`;
      continue;
    }
    const json = toJson(value);
    if (json !== undefined) line += ` ${paint(FAINT, `${key}=`)}${escaped(unquoted(json))}`;
  }
  return line + below;
}
