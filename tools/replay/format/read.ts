/** Reads a recording from outside: it is checked, and converted if it is of an earlier version. */
import { Schema } from "../../../schema/mod.ts";
import { preview } from "../../../schema/preview.ts";
import { decode } from "./decode.ts";
import type { Encoded } from "./encoded.ts";
import { converted } from "./older.ts";
import { ID, type WholeRecording } from "./stored.ts";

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
    aside: Flag,
    wrote: optional(Schema.Literal("yes", "maybe")),
    changed: optional(Schema.Literal("saved", "held")),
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
  let recording;
  try {
    recording = converted(value as WholeRecording);
  } catch (error) {
    throw refuse(`it is damaged (${(error as Error).message})`);
  }
  const damage = findDamage(recording);
  if (damage !== undefined) throw refuse(`it is damaged at ${damage}`);
  return recording;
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
