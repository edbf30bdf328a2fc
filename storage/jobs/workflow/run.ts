/** The `run` that a body is given. Each method checks its arguments, and makes a request. */
import { inRange } from "../../../runtime/support.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import { DAY_MS, type RetryOptions, retryPolicy } from "../job.ts";
import type { Body, Work } from "./body.ts";
import type { Run } from "./types.ts";

const LONGEST_NAME = 200;
/** Ten years, which is the longest delay of a job. */
const LONGEST_WAIT_MS = 3_650 * DAY_MS;

export function runOf(
  id: string,
  body: Body,
  signals: Readonly<Record<string, StandardSchema>>,
): Run {
  const working =
    (kind: Work["kind"]) =>
    (name: string, work: Work["work"], options: RetryOptions & Pick<Work, "undo"> = {}) => {
      const action = `make the step ${JSON.stringify(checkName(name))}`;
      const { undo } = options;
      if (typeof work !== "function" || undo !== undefined && typeof undo !== "function") {
        throw new TypeError(`Cannot ${action}: its work and its undo must be functions`);
      }
      return body.ask(name, { kind, work, undo, policy: retryPolicy(action, options) });
    };
  return {
    id,
    step: working("step"),
    transaction: working("transaction"),
    sleep: (name: string, ms: number) =>
      body.ask(checkName(name), { kind: "sleep", ms: wait(`sleep "${name}"`, "ms", ms) }),
    waitFor(name: string, { timeoutMs = Infinity } = {}) {
      const action = `wait for "${name}"`;
      if (!Object.hasOwn(signals, name)) {
        throw new TypeError(`Cannot ${action}: it is not among the workflow's signals`);
      }
      const ms = timeoutMs === Infinity ? Infinity : wait(action, "timeoutMs", timeoutMs);
      return body.ask(name, { kind: "signal", ms });
    },
  } as Run;
}

export function checkName(name: string): string {
  const fits = typeof name === "string" && name.length > 0 && name.length <= LONGEST_NAME;
  if (fits && name.isWellFormed() && !name.includes("\0")) return name;
  throw new TypeError(
    `Cannot name a step or a signal: the name must be text of 1 to ${LONGEST_NAME} characters`,
  );
}

/** A wait computed from a time that has passed is negative, and means no wait. */
function wait(action: string, name: string, ms: number): number {
  return Math.ceil(inRange(action, name, ms < 0 ? 0 : ms, 0, LONGEST_WAIT_MS));
}
