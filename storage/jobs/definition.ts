/** A job as workers see it, and the program of one attempt at it. */
import { chain, limited, runnable } from "../../runtime/kernel.ts";
import { Async } from "../../runtime/mod.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { MARK } from "../store/format.ts";
import { type Reading, unpack } from "../store/payload.ts";
import type { Claim, Policy } from "./operations.ts";

/** The payload of a job that takes no input. */
export const NO_INPUT = `${MARK}{}`;

export interface Definition {
  readonly policy: Policy;
  readonly input: StandardSchema | undefined;
  readonly cron: string | undefined;
  readonly concurrency: number;
  readonly body: (input: never, attempt: { id: string; attempt: number }) => unknown;
}

export function attemptAt({ policy, input, body }: Definition, claim: Claim): unknown {
  const { name, timeoutMs } = policy;
  const reading = input === undefined ? { value: undefined } : unpack(name, input, claim.payload);
  const work = chain(reading, (reading: Reading) => {
    if (reading.problem !== undefined) {
      throw new TypeError(`Cannot read the input of the job "${name}": ${reading.problem}`);
    }
    return runnable(body(reading.value as never, { id: claim.id, attempt: claim.attempt }));
  });
  // An error that the job returns fails it too.
  const judged = chain(work, (value, fiber) => fiber.unit.failureIn(value, fiber) ?? value);
  return limited(judged, Async.sleep(timeoutMs), () => {
    throw new Error(`Cannot finish the job "${name}": it took more than ${timeoutMs} ms`);
  });
}

/** Calls a scheduler with `cron`, and names the job if it is refused. */
export function scheduling(name: string, cron: string, call: () => unknown): void {
  try {
    call();
  } catch (cause) {
    const reason = `"${cron}" was refused: ${(cause as Error).message}`;
    throw new TypeError(`Cannot schedule the job "${name}": ${reason}`, { cause });
  }
}
