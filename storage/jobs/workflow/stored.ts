/** The stored form of what steps and runs end with. */
import { isPlain, withoutSecrets } from "../../../runtime/support.ts";
import { fromText, toText } from "../../store/payload.ts";

/** Thrown for what no further attempt could mend. It leaves the run stuck. */
export class Stuck extends Error {}

/** `whose` is the name of a step or a workflow. */
export function storeValue(whose: string, value: unknown): string {
  try {
    return toText(whose, value, true);
  } catch (cause) {
    throw new Stuck((cause as Error).message.replace("store ", "store the result of "), { cause });
  }
}

/** How much of each text in an error is kept, if the whole is too large. */
const LONGEST_TEXT = 4_000;

/** An error must always get through, so it loses the parts that cannot be stored. */
export function storableError(error: unknown): unknown {
  if (fits(error)) return error;
  if (typeof error !== "object" || error === null) {
    return Deno.inspect(error).slice(0, LONGEST_TEXT);
  }
  const { tag, name, message } = error as Record<string, unknown>;
  const kept: Record<string, unknown> = {};
  const fields = { tag, ...!isPlain(error) && { name, message }, ...error };
  for (const [key, field] of Object.entries(fields)) {
    kept[key] = typeof field === "string" ? field.slice(0, LONGEST_TEXT) : field;
    if (field === undefined || !fits(kept)) delete kept[key];
  }
  return kept;
}

/** It is tried as a part of a run's outcome, which is the most that is stored around it. */
function fits(error: unknown): boolean {
  try {
    return toText("", { tag: "Failed", error }, true) !== "";
  } catch {
    return false;
  }
}

export function restore(text: string | undefined): unknown {
  return text === undefined ? undefined : fromText("a run's journal", text);
}

/** A line about an error, for the log and the journal. A typed error gives only its tag. */
export function summary(error: unknown): string {
  const { tag, status } = Object(error);
  const text = typeof tag === "string"
    ? `${tag}${typeof status === "number" ? ` ${status}` : ""}`
    : error instanceof Error
    ? error.message
    : "an error with no tag";
  return withoutSecrets(text).slice(0, 1_000);
}
