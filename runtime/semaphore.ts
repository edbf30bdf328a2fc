import { Async } from "./effects/async.ts";
import { start } from "./kernel/gen.ts";
import { chain, control } from "./kernel/instruction.ts";
import { Permits, type Ticket } from "./permits.ts";
import { countInRange } from "./range.ts";
import type { Program } from "./types.ts";

/** A limit on how many programs run at once, across all the runs and requests of a process. */
export interface Semaphore {
  /**
   * Runs `program` when a permit is free, and gives the permit back when its work has really ended.
   * Programs start in the order in which they asked. One that is cancelled while it waits leaves
   * the queue. A wait that could never end is a defect.
   *
   * A `run` inside another of the same semaphore needs a second permit. If a cancelled program
   * leaves a promise running, its permit is held until that settles, for at most 60 seconds.
   */
  readonly run: <A, R>(program: Program<A, R>) => Program<A, R>;
}

/**
 * Limits how many programs use something at once. With one permit it is a lock.
 *
 * ```ts
 * import { Async, par, Semaphore, stack } from "@typelang/core";
 *
 * const printer = Semaphore.make(2);
 * const print = () => printer.run(Async.sleep(1_000));
 * await stack(Async.virtual()).run(par.map([1, 2, 3, 4], print)); // takes two virtual seconds
 * ```
 */
export const Semaphore: {
  /** Makes one. Do so outside the routes that are to share it. */
  make(permits: number): Semaphore;
} = {
  make(count) {
    countInRange("make a semaphore", "permits", count, 1, Number.MAX_SAFE_INTEGER);
    const permits = new Permits(count);
    return {
      run: (program) =>
        control((fiber) => {
          const { holding } = fiber;
          let ticket: Ticket | undefined;
          const takePermit = () => {
            ticket = permits.take(1, holding);
            return Promise.resolve(ticket.granted);
          };
          fiber.atEnd(() => {
            fiber.holding = holding;
            ticket?.releaseWhenIdle();
          });
          // As an operation the wait is recorded, and a replay takes no permit from live requests.
          const wait = fiber.handler("Async")
            ? Async.read(takePermit)
            : control(() => fiber.await(takePermit()));
          return chain(wait, () => {
            fiber.holding = ticket ?? holding;
            return start(program);
          });
        }),
    };
  },
};
