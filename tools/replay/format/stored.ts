/** The stored format of a recording, and the checks that one read from outside must pass. */
import { Schema } from "../../../schema/mod.ts";
import { preview } from "../../../schema/preview.ts";
import { decode } from "./decode.ts";
import type { Encoded } from "./encoded.ts";
import { print } from "./print.ts";
import type { TapedBranch, TapedStep } from "./steps.ts";

/**
 * One request with all that its handlers answered, already redacted. It is plain JSON: store all of
 * what `JSON.stringify` makes of it, since it has more fields than these.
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

/** Version 1 says nothing of what it lacks or of where it failed. */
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

const { Struct, optional, String: Text, Unknown } = Schema;
const Count = Schema.Number.check(Schema.int(), Schema.min(0));
const Flag = optional(Schema.Literal(true));
const Texts = Schema.Array(Text);
const message = { headers: Schema.Array(Schema.Tuple(Text, Text)), body: Unknown };
const span = {
  outcome: Schema.Literal("succeeded", "failed", "defect", "cancelled"),
  startMs: Schema.Number,
  endMs: Schema.Number,
  parent: optional(Count),
  ended: optional(Count),
};

const Stored = Struct({
  id: Text.check(Schema.pattern(ID)),
  time: Text,
  durationMs: Schema.Number,
  request: Struct({
    ...message,
    method: Text,
    url: Text,
    id: Text,
    ip: optional(Text),
    lacks: optional(Texts),
  }),
  response: Struct({ ...message, status: Count }),
  job: optional(Struct({ name: Text, id: Text, attempt: Count })),
  failedAt: optional(Count),
  cancelled: Schema.Boolean,
  truncated: Schema.Boolean,
  redaction: Struct({ standIns: Texts, added: Texts, kept: Texts }),
  branches: Schema.Array(Struct({ ...span, inner: Flag, later: Flag, turns: Schema.Array(Count) }))
    .check(
      Schema.minLength(1),
    ),
  steps: Schema.Array(Struct({
    ...span,
    capability: Text,
    operation: Text,
    args: Unknown,
    branch: Count,
    began: optional(Count),
    pure: Flag,
    wrote: optional(Schema.Literal("yes", "maybe")),
    waited: Flag,
    holds: optional(Count.check(Schema.max(100_000))),
    passes: optional(Schema.Number),
    lacks: optional(Texts),
  })),
});

/** A recording is damaged, or of another version. The message is fit to show. */
export class Unreadable extends TypeError {}

/** Takes a recording or its JSON, and throws an error that says what is wrong with anything else. */
export function readRecording(given: unknown): WholeRecording {
  const refuse = (cause: string) => new Unreadable(`Cannot read the recording: ${cause}`);
  let value = given;
  if (typeof given === "string") {
    try {
      value = JSON.parse(given.replace(/^\ufeff/, ""));
    } catch (error) {
      throw refuse(`it is not JSON, or is cut short (${(error as Error).message})`);
    }
  }
  const { version } = Object(value);
  if (version === undefined) throw refuse(`it is ${preview(value)} with no version`);
  if (![1, 2, 3].includes(version)) {
    throw refuse(`it has format version ${preview(version)}, and this release reads 1 to 3`);
  }
  const checked = Schema.decode(Stored, value, { errors: "first" });
  const issue = checked.tag === "Err" ? checked.error.issues[0] : undefined;
  if (issue) throw refuse(`it is damaged at ${issue.path.join(".")}: ${issue.message}`);
  const damage = findDamage(value as WholeRecording);
  if (damage !== undefined) throw refuse(`it is damaged at ${damage}`);
  return value as WholeRecording;
}

function findDamage({ request, response, error, steps, branches }: WholeRecording) {
  const values: [string, Encoded | undefined][] = [
    ["request.body", request.body],
    ["response.body", response.body],
    ["error", error],
  ];
  for (const [index, { parent = -1 }] of branches.entries()) {
    if (parent >= index) return `branches.${index}: its parent does not come before it`;
  }
  for (const [index, { parent = -1, branch, args, answer, state }] of steps.entries()) {
    if (parent >= index) return `steps.${index}: its parent does not come before it`;
    if (branch >= branches.length) return `steps.${index}: there is no branch ${branch}`;
    values.push([`steps.${index}`, [args, answer ?? null, state ?? null]]);
  }
  for (const [path, value = null] of values) {
    try {
      decode(value);
    } catch (cause) {
      return `${path}: ${(cause as Error).message}`;
    }
  }
}
