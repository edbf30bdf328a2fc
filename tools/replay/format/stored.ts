/** The stored format of a recording. */
import type { Encoded } from "./encoded.ts";
import { print } from "./print.ts";
import type { TapedBranch, TapedStep } from "./steps.ts";

/**
 * One request with all that its handlers answered, already redacted. It is plain JSON: store all of
 * what `JSON.stringify` makes of it, since it has more fields than these.
 *
 * JavaScript's and the web's built-in data types are kept whole, as are errors and JSX. An instance
 * of another class keeps only its fields. Functions, symbols, programs, connections, cycles, nesting
 * over 64 deep and values over `maxBytes` are not kept. Nor is a `Response` body that takes over a
 * second, or a request body that was not read to its end through `context.body`.
 */
export interface Recording {
  /** The version of the format. This release writes 3, and reads all. */
  readonly version: 1 | 2 | 3;
  /** Unique, safe in a file name or a URL, and sorting by time. */
  readonly id: string;
  /** When the request began, in ISO 8601. */
  readonly time: string;
  /** How long it took, to the end of its cleanup. */
  readonly durationMs: number;
  /** What was asked. `id` is the request id, as logs have it. A job is `JOB` and `job:NAME`. */
  readonly request: { readonly method: string; readonly url: string; readonly id: string };
  /** What was answered. */
  readonly response: { readonly status: number };
}

export interface Message {
  readonly headers: [string, string][];
  /** Text, bytes, a mark, or null for none. */
  readonly body: Encoded;
}

export interface WholeRecording extends Recording {
  readonly request: Recording["request"] & Message & {
    readonly ip?: string;
    /** What was redacted in its URL and its body, in words. */
    readonly lacks?: readonly string[];
  };
  readonly response: Recording["response"] & Message;
  /** Set for an attempt at a job. The request's body is then its stored input. */
  readonly job?: { readonly name: string; readonly id: string; readonly attempt: number };
  /** The failure or defect that the request ended in. */
  readonly error?: Encoded;
  /** How many steps had begun when that error arose. The rest dealt with it. */
  readonly failedAt?: number;
  /** The error is that of work which came after the reply. */
  readonly failedAfterReply?: true;
  /** The client left, or the server shut down, before the end. */
  readonly cancelled: boolean;
  readonly truncated: boolean;
  /** What was put in the place of secrets, and the names that the app added to or took from them. */
  readonly redaction: {
    readonly standIns: readonly string[];
    readonly added: readonly string[];
    readonly kept: readonly string[];
  };
  readonly branches: readonly TapedBranch[];
  readonly steps: readonly TapedStep[];
  /** Its steps are all there, but a replay may ask for them in another order. */
  readonly unordered?: true;
  /** It has none of the work after the reply, so a replay leaves that out. */
  readonly endsAtReply?: true;
  /** It does not list what was redacted, so that cannot be blamed for a response that differs. */
  readonly hidesWhatItLacks?: true;
}

/** Whether it is the recording of a fault, which corrected code no longer has. */
export function hasFailed({ response, failedAfterReply }: WholeRecording): boolean {
  return response.status >= 500 || failedAfterReply === true;
}

/** Whether the error that the request ended in was the answer to `step`. */
export function endedIn({ outcome, answer }: TapedStep, { error }: WholeRecording): boolean {
  if (outcome === "defect") return true;
  return outcome === "failed" && error !== undefined && print(answer) === print(error);
}

/** A function given to `Async` that throws is written down as a failure, and is a defect after that. */
export function threw(step: TapedStep, recording: WholeRecording): boolean {
  return step.outcome === "defect" || step.capability === "Async" && endedIn(step, recording);
}

export const ID = /^\d{8}T\d{9}Z-[\da-f]{12}$/;

let made = 0;

/** The counter orders those of one millisecond, and the random part tells instances apart. */
export function newId(time: Date): string {
  const serial = (made++ % 0x10000).toString(16).padStart(4, "0");
  return `${time.toISOString().replace(/[-:.]/g, "")}-${serial}${crypto.randomUUID().slice(0, 8)}`;
}
