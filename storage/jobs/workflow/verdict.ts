/** What the journal is to say of an attempt that has failed: that another is due, or its answer. */
import { control } from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";
import type { HostTask } from "../host.ts";
import { HOUR_MS } from "../job.ts";
import { nameUnhandled, retryDelay } from "../outcome.ts";
import { hostOf } from "../roster.ts";
import type { Request, Work } from "./body.ts";
import { type Draft, type Journal, UNDO } from "./journal.ts";
import { storableError, storeValue, summary } from "./stored.ts";

const OUTAGES = new Set<unknown>(
  ["Timeout", "SqlUnavailable", "TransactionConflict", "StoreUnavailable", "HttpNetwork"],
);
/** The other side has answered, in a way that could not be read. */
const UNREAD = new Set<unknown>(["HttpDecode", "HttpTooLarge"]);

function isOutage(error: unknown): boolean {
  const { tag, status, uncertain } = Object(error);
  if (tag === "HttpStatus") return status >= 500 || status === 408 || status === 429;
  return OUTAGES.has(tag) || uncertain === true;
}

interface Failed {
  /** With `Success`, the step has returned its error with `err`. */
  readonly how: "Success" | "Failure" | "Defect";
  readonly error: unknown;
  /** Counts from 1. */
  readonly number: number;
  /** Whether the step may have taken effect, whatever the error says. */
  readonly unknown: boolean;
  readonly began: number;
  readonly now: number;
}

/** It also reports a defect, and warns of an outage. */
export function verdict(
  { run, workflow }: Journal,
  { id, name, kind, undo, policy }: Request<Work>,
  { how, error, number, unknown, began, now }: Failed,
): Program<Draft> {
  return control((fiber): Draft => {
    const isUndo = id.startsWith(UNDO);
    nameUnhandled(error, `the step "${name}"`);
    const message = summary(error);
    const passing = how === "Defect" || isOutage(error) || isUndo;
    if (how === "Defect") {
      const step = `${isUndo ? "the undo of " : ""}the step "${name}"`;
      (fiber.scheduler.host as HostTask).report(error, `${step} of ${runName(workflow, run)}`);
    } else if (passing) {
      const what = `Cannot ${isUndo ? "undo" : "finish"} the step "${name}": ${message}`;
      hostOf(fiber).warn(fiber, what, { workflow, run, attempt: number });
    }

    const entry = { step: id, ms: now - began, message };
    if (passing && number < policy.attempts) {
      const asked = Math.min(Math.ceil(Object(error).retryAfterMs) || 0, HOUR_MS);
      const ms = Math.max(retryDelay(policy, number, HOUR_MS), asked);
      return { ...entry, kind: "retry", until: now + ms };
    }
    // An undo that has used up its attempts leaves the run stuck when the next one is due.
    if (isUndo) return { ...entry, kind: "retry", until: now };
    const mayStand = unknown || passing || UNREAD.has(Object(error).tag);
    const answer = how === "Defect" ? { tag: "StepFailed", step: name, message } : error;
    return {
      ...entry,
      kind: "failed",
      data: storeValue(name, storableError(answer)),
      ...how === "Success" && { returned: true },
      ...kind === "step" && undo && mayStand && { owes: true },
    };
  });
}

/** The verdict on an attempt that took its process down. The next is due at once, in the same job. */
export function afterCrash(journal: Journal, request: Request<Work>, now: number): Program<Draft> {
  const error = new Error("its process keeps stopping");
  const number = journal.of(request.id).retries.length + 1;
  const hurried = { ...request, policy: { ...request.policy, retryDelayMs: 0 } };
  return verdict(journal, hurried, {
    how: "Defect",
    error,
    number,
    unknown: true,
    began: now,
    now,
  });
}

export function runName(workflow: string, run: string): string {
  return `the workflow "${workflow}" (run ${run})`;
}
