/** Running one claimed job as a task of the app, and telling the queue how it ended. */
import { bindOnDemand, chain, control, logEntry, logOf } from "../../runtime/kernel.ts";
import { Async, type Exit, type Program } from "../../runtime/mod.ts";
import {
  asError,
  startTask,
  type Task,
  type TaskSettings,
} from "../../server/lifecycle/background.ts";
import { writeTo } from "../../server/lifecycle/logging.ts";
import { attemptAt, type Definition } from "./definition.ts";
import { type Claim, op, type Policy } from "./operations.ts";

/**
 * A task that only talks to the queue. It sets up just the handlers that it uses, so a worker holds
 * none of what a request would, such as a transaction.
 */
export function errand(app: TaskSettings, name: string, program: unknown, endless = false): Task {
  const install = control((fiber) => {
    return app.handlers.install(fiber, (fiber.scheduler.host as Task).exchange, bindOnDemand);
  });
  return startTask(app, chain(install, () => program), { name, bare: true, endless });
}

/** `Sql` tells of an outage itself, once, and a worker carries on through it. */
export function reportUnlessOutage(task: Task, exit: Exit): void {
  if (exit.tag === "Failure" && Object(exit.error).tag === "SqlUnavailable") return;
  if ("error" in exit) task.report(asError(exit, `Cannot finish ${task.name}`));
}

/** If the queue never hears how an attempt ended, its lease runs out and the job runs again. */
const insist = Async.retry({ times: 4, delayMs: 100 });

/** Resolves to whether the attempt succeeded, once the queue has been told. It never rejects. */
export async function runAttempt(
  app: TaskSettings,
  job: Definition,
  claim: Claim,
  leaseMs: number,
): Promise<boolean> {
  const name = `job ${claim.name}`;
  const task = startTask(app, attemptAt(job, claim), { name, job: claim, later: true });

  let renewing = false;
  const timer = setInterval(async () => {
    if (renewing) return;
    renewing = true;
    const exit = await errand(app, `the lease of ${name}`, op.renew(claim)).ended;
    renewing = false;
    if (exit.tag !== "Success" || exit.value === true || task.exit !== undefined) return;
    const error = new Error(`Cannot finish the ${name}: its lease ran out, so it will run again`);
    task.report(error);
    task.stop(error);
  }, leaseMs / 3);
  Deno.unrefTimer(timer);

  const exit = await task.ended;
  const telling = errand(app, `the end of ${name}`, insist(outcome(task, job.policy, claim, exit)));
  reportUnlessOutage(telling, await telling.ended);
  clearInterval(timer);
  return exit.tag === "Success";
}

/** Reports a failure, and gives the operation that stores the outcome. */
function outcome(task: Task, policy: Policy, claim: Claim, exit: Exit): Program<void> {
  if (exit.tag === "Success") return op.succeed(claim);
  if (exit.tag === "Cancelled") return op.handBack(claim);
  const { name: job, id, attempt } = claim;
  const error = asError(exit, `Cannot finish the job "${job}"`);
  const text = error instanceof Error ? `${error.message}` : Deno.inspect(error);
  const message = text.slice(0, 1_000).toWellFormed().replaceAll("\0", "");
  if (exit.tag === "Defect" || attempt >= policy.attempts) task.report(error);
  else {
    const entry = logEntry("warn", message, { job, id, attempt }, task.fiber);
    writeTo(logOf(task.fiber), entry);
  }
  return op.fail(policy, claim, message);
}
