/** What a stored job holds beside its input. These are further fields of the same JSON object. */
import { decode, MARK } from "../store/format.ts";

/** The payload of a job that takes no input. */
export const NO_INPUT = `${MARK}{}`;

interface Notes {
  /** The tick that it serves, in minutes since 1970. */
  readonly tick?: number;
  /** The span that enqueued it. */
  readonly trace?: { readonly traceId: string; readonly spanId: string };
}

export function withNotes(payload: string, notes: Notes): string {
  const fields = JSON.stringify(notes).slice(1);
  return `${payload.slice(0, -1)}${payload === NO_INPUT ? "" : ","}${fields}`;
}

/** Text that cannot be read is its own `data`, since that may be why the job failed. */
export function readPayload(name: string, payload: string): Notes & { readonly data?: unknown } {
  try {
    return Object(decode(name, payload));
  } catch {
    return { data: payload };
  }
}
