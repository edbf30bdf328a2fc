/**
 * Taking over the jobs of a process that has died. Any one of them may have killed it, or none, so
 * a crash counts as an attempt only for a job that was set apart from the other suspects.
 */
import { control, type Fiber } from "../../runtime/kernel.ts";
import { gen, type Program } from "../../runtime/mod.ts";
import type { Attempts } from "./attempts.ts";
import type { Definition } from "./definition.ts";
import type { Claim } from "./host.ts";
import { type Lost, op } from "./operations.ts";

/** After one crash all run again at once. After this many they run in small groups, then alone. */
export const [GROUPED, ALONE] = [2, 3];
const GROUP = 10;

/** Whether a job with `crashes` may run beside the suspects, which are given by their crashes. */
function mayJoin(crashes: number, suspects: readonly number[]): boolean {
  if (crashes < GROUPED) return true;
  if (crashes >= ALONE) return suspects.length === 0;
  return suspects.length < GROUP && suspects.every((each) => each < ALONE);
}

/**
 * Claims as many of `lost` as may run now, up to `most`, and ends those that are not to run again,
 * which frees their keys. The rest stay lost until a later look.
 */
export function recover(
  attempts: Attempts,
  jobs: ReadonlyMap<string, Definition>,
  lost: readonly Lost[],
  most = Infinity,
): Program<{ claims: Claim[]; anyEnded: boolean }> {
  return gen(function* () {
    const fiber = yield* control((fiber) => fiber) as Program<Fiber>;
    const suspects = [...attempts.underway.values()].map(({ claim }) => claim.crashes ?? 0)
      .filter((crashes) => crashes >= GROUPED);
    const chosen: Lost[] = [];
    let anyEnded = false;
    const rooms = new Map(jobs.entries().map(([name, job]) => [name, attempts.roomFor(job)]));
    for (const each of lost.filter(({ id }) => !attempts.underway.has(id))) {
      const { name, attempt } = each;
      const crashes = each.crashes + 1;
      const counts = crashes > ALONE;
      if (each.cancelled) {
        yield* op.succeed([each]);
        anyEnded = true;
      } else if (counts && attempt >= jobs.get(name)!.policy.attempts) {
        const message = `Cannot finish the job "${name}": ${stopped(crashes)}`;
        if (yield* op.fail(each, message, null)) fiber.scheduler.host.report(new Error(message));
        anyEnded = true;
      } else if (chosen.length < most && rooms.get(name)! > 0 && mayJoin(crashes, suspects)) {
        rooms.set(name, rooms.get(name)! - 1);
        if (crashes >= GROUPED) suspects.push(crashes);
        chosen.push({ ...each, crashes, attempt: counts ? attempt + 1 : attempt });
      }
    }
    const claims = chosen.length === 0 ? [] : yield* op.takeOver(chosen);
    for (const { name: job, id, attempt, crashes } of claims) {
      const message = `The job "${job}" runs again: ${stopped(crashes!)}`;
      attempts.host.warn(fiber, message, { job, id, attempt });
    }
    return { claims, anyEnded };
  });
}

function stopped(crashes: number): string {
  const often = crashes > 1 ? `, ${crashes} times in a row` : "";
  return `the process that was running it stopped answering${often}`;
}
