/** The text of an event stream: https://html.spec.whatwg.org/multipage/server-sent-events.html */
import { escapeText } from "../html/escape.ts";
import { Html } from "../html/html.ts";

/** An element of `sse` that has more than data. */
export interface ServerEvent {
  /** The name that a client listens for. htmx swaps only events that have none. */
  readonly name?: string;
  /** What a client that reconnects hands back, so that the stream can go on from here. */
  readonly id?: string | number;
  /** The content, in any number of lines. */
  readonly data: string | Html;
}

/** With `swapped`, the client will treat an unnamed event as HTML, so text is escaped. */
export function formatEvent(element: unknown, swapped: boolean): string {
  const { name, id, data } = (isData(element) ? { data: element } : element ?? {}) as ServerEvent;
  if (!isData(data)) {
    throw new TypeError(`Cannot send an event: its data must be text or JSX, got ${typeof data}`);
  }
  const text = typeof data !== "string"
    ? data?.markup ?? ""
    : swapped && !name
    ? escapeText(data)
    : data;
  return (name ? `event: ${checkName(name)}\n` : "") +
    (id === undefined ? "" : `id: ${encodeId(id)}\n`) +
    `data: ${text.replace(/\r\n?|\n/g, "\ndata: ")}\n\n`;
}

/** `precompile` turns an empty fragment into null. */
function isData(value: unknown): boolean {
  return typeof value === "string" || value instanceof Html || value === null;
}

export function checkName(name: string): string {
  if (!/[\r\n]/.test(name)) return name;
  throw new TypeError(`Cannot name an event ${JSON.stringify(name)}: it has a line break`);
}

/** An id comes back in a header, which clients trim, and in which they encode non-ASCII differently. */
function encodeId(id: string | number): string {
  return String(id).toWellFormed().replace(/[^\x21-\x24\x26-\x7e]+/g, encodeURIComponent);
}

/**
 * htmx forgets its back-off whenever it connects, so a stream that fails has it carry the count of
 * failures after the last id. No encoded id has this mark.
 */
const FAILURES = /%!(\d{1,2})$/;

/** No event, but an id that stands for none. With it, every reconnection has `Last-Event-ID`. */
export const CONNECTED = "id: %!0\n\n";

/** What a client that reconnects says in `Last-Event-ID`. */
export function resumption(header: string | null): { id: string | undefined; failures: number } {
  const failures = Number(FAILURES.exec(header ?? "")?.[1] ?? 0);
  const id = header?.replace(FAILURES, "") || undefined;
  try {
    return { id: id && decodeURIComponent(id), failures };
  } catch {
    return { id, failures };
  }
}

export const LONGEST_WAIT_MS = 60_000;

/** The fields that make a client wait twice as long after each failure in a row. */
export function backOff(id: ServerEvent["id"], failures: number, baseMs: number): string {
  const wait = Math.max(baseMs, Math.min(Math.max(baseMs, 10) * 2 ** failures, LONGEST_WAIT_MS));
  return `retry: ${wait}\nid: ${encodeId(id ?? "")}%!${Math.min(failures, 99)}\n`;
}
