/** A job as workers see it, and the program of one attempt at it. */
import { chain, limited, runnable } from "../../runtime/kernel.ts";
import { Async } from "../../runtime/mod.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { type Reading, unpack } from "../store/payload.ts";
import { type Cron, MINUTE_MS } from "./cron.ts";
import type { Claim } from "./host.ts";
import type { Policy } from "./operations.ts";
import { readPayload } from "./payload.ts";

/** @internal */
export interface Attempt {
  /** The same in every attempt at one enqueued job, so it can serve as an idempotency key. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** The time in its schedule that it runs for, however late. A job that was enqueued has none. */
  readonly tick?: Date;
}

export interface Definition {
  readonly policy: Policy;
  readonly input: StandardSchema | undefined;
  readonly cron: Cron | undefined;
  readonly concurrency: number;
  /** The longest wait between attempts. */
  readonly longestRetryMs: number;
  /** Whether a process that enqueues it with no delay works on it, though it is not serving. */
  readonly eager: boolean;
  /** Whether an attempt sets up only the handlers that it uses. */
  readonly onDemand: boolean;
  readonly body: (input: never, attempt: Attempt) => unknown;
}

export function attemptAt({ policy, input, body }: Definition, claim: Claim): unknown {
  const { name, timeoutMs } = policy;
  const { id, attempt, payload } = claim;
  const reading = input === undefined ? { value: undefined } : unpack(name, input, payload);
  const { tick } = input === undefined ? readPayload(name, payload) : {};
  const work = chain(reading, (reading: Reading) => {
    if (reading.problem !== undefined) {
      throw new TypeError(`Cannot read the input of the job "${name}": ${reading.problem}`);
    }
    const served = tick !== undefined && { tick: new Date(tick * MINUTE_MS) };
    return runnable(body(reading.value as never, { id, attempt, ...served }));
  });
  // An error that the job returns fails it too.
  const judged = chain(work, (value, fiber) => fiber.unit.failureIn(value, fiber) ?? value);
  return limited(judged, Async.sleep(timeoutMs), () => {
    throw new Error(`Cannot finish the job "${name}": it took more than ${timeoutMs} ms`);
  });
}
