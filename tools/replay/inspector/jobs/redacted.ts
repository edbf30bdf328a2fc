/** Jobs and runs as text to show, with their secrets replaced as in a recording. */
import type { StoredJob } from "../../../../storage/jobs/operations.ts";
import type { ListedRun, RunEvent } from "../../../../storage/jobs/workflow/workflows.ts";
import { Encoder } from "../../format/encode.ts";
import type { Encoded } from "../../format/encoded.ts";
import { print } from "../../format/print.ts";
import type { Redaction } from "../../recording/assemble.ts";
import { Names } from "../../redaction/names.ts";
import { Redactor } from "../../redaction/redactor.ts";
import type { Story } from "./census.ts";

/** Far more than a stored value can be. */
const MAX_BYTES = 10_000_000;
const LONGEST_INPUT = 20_000;
const WITHHELD = "(withheld: there are too many secrets to replace)";

type Printed<T, Field extends keyof T> = Omit<T, Field> & { readonly [F in Field]?: string };

export type ShownJob = Printed<StoredJob, "input">;
export type ShownEvent = Printed<RunEvent, "value">;
export type ShownRun = Printed<ListedRun, "input"> & { readonly history: readonly ShownEvent[] };

/** `name` says what a value is, as the name of a field would. */
type Hide = (value: unknown, name?: string) => Encoded | undefined;

/** Calls `pick` twice, so that a secret in one of its values is also found in the others. */
function redacted<T>(options: Redaction, pick: (hide: Hide) => T): T {
  const { redact = [], keep = [], secrets = [] } = options;
  const redactor = new Redactor(new Names(redact, keep));
  for (const secret of secrets) redactor.secrets.hide(secret ?? "", "setting");
  const hide: Hide = (value, name) =>
    value === undefined ? undefined : redactor.value(new Encoder(MAX_BYTES).encode(value), name);
  let picked!: T;
  try {
    Array.from(redactor.twice([() => picked = pick(hide)]));
    return picked;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return pick((value) => value === undefined ? undefined : WITHHELD);
  }
}

const printed = (value: Encoded | undefined, length?: number) =>
  value === undefined ? undefined : print(value, length);

export function shownJob(job: StoredJob, options: Redaction): ShownJob {
  const { input, ...texts } = redacted(options, (hide) => ({
    input: hide(job.input),
    key: hide(job.key) as string | undefined,
    error: hide(job.error) as string | undefined,
  }));
  return { ...job, ...texts, input: printed(input, LONGEST_INPUT) };
}

export function shownRun({ run, history }: Story, options: Redaction): ShownRun {
  const { input, events, ...texts } = redacted(options, (hide) => ({
    input: hide(run.input),
    key: hide(run.key) as string | undefined,
    reason: hide(run.reason) as string | undefined,
    events: history.map((event) => ({
      ...event,
      step: hide(event.step) as string | undefined,
      message: hide(event.message) as string | undefined,
      value: hide(event.value, event.kind === "failed" ? "" : event.step),
    })),
  }));
  return {
    ...run,
    ...texts,
    input: printed(input, LONGEST_INPUT),
    history: events.map((event) => ({ ...event, value: printed(event.value) })),
  };
}
