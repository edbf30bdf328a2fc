/** The one timeout: a race between a program and an alarm. */
import { Fork } from "./fork.ts";
import { start } from "./gen.ts";
import { chain, control, type Untyped } from "./instruction.ts";

/**
 * When `wait` has ended, and any commit that `program` has begun by then, the program is cancelled.
 * After its cleanup, this ends as `ring` does. With `late`, the wait begins only when that calls
 * back.
 */
export function limited(
  program: unknown,
  wait: unknown,
  ring: () => unknown,
  late?: (begin: () => void) => void,
): Untyped {
  return control((fiber) => {
    const race = new Fork(fiber);
    const setAlarm = () => {
      const due = chain(wait, (_, alarm) => alarm.scheduler.outlastCommits(alarm));
      race.add(chain(due, ring));
    };
    // The alarm goes first, so that it is set even if the program never suspends.
    if (late === undefined) setAlarm();
    else late(setAlarm);
    race.add(start(program));
    return race.wait();
  });
}
