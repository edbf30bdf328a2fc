/** The attempts that one app has under way: it runs them, renews their leases and stores their ends. */
import { chain, control } from "../../runtime/kernel.ts";
import { Async, type Exit, type Program } from "../../runtime/mod.ts";
import { nextTurn, Permits } from "../../runtime/support.ts";
import { attemptAt, type Definition } from "./definition.ts";
import type { Claim, ErrandOptions, HostTask, JobHost } from "./host.ts";
import { op, type Queue } from "./operations.ts";
import { failure, reportUnlessOutage } from "./outcome.ts";
import { inSpan, untraced } from "./span.ts";

/** If the queue never hears how an attempt ended, its lease runs out and the job runs again. */
const insist = Async.retry({ times: 4, delayMs: 100 });

export interface Underway {
  readonly claim: Claim;
  readonly task: HostTask;
  /** Resolves once the queue has been told how it ended. It never rejects. */
  readonly told: Promise<void>;
}

export class Attempts {
  /** Called when there is room for another attempt at the job `name`. */
  onRoom: (name: string) => void = () => {};
  /** Called when an attempt's end may have made a job ready: itself, or one that it held up. */
  onRelease: () => void = () => {};
  /** By job id, until the queue has been told. */
  readonly underway = new Map<string, Underway>();
  /** By name, how many have not really ended. */
  readonly #working = new Map<string, number>();
  /** The successes that wait for the queue to be told of those before them. */
  readonly #succeeded: { readonly claim: Claim; readonly done: () => void }[] = [];
  #isTelling = false;
  /** Whether the attempts that end in one turn share a look and a statement. A simulation has no turns. */
  #gathers = true;
  #isRenewing = false;
  #renewals: ReturnType<typeof setInterval> | undefined;

  constructor(public host: JobHost) {}

  roomFor({ policy, concurrency }: Definition): number {
    return concurrency - (this.#working.get(policy.name) ?? 0);
  }

  /** Starts a task that talks to the queue, and reports its failure. */
  errand(name: string, program: unknown, options?: ErrandOptions): HostTask {
    const task = untraced(() => this.host.errand(name, program, options));
    task.ended.then((exit) => reportUnlessOutage(this.host, task, exit));
    return task;
  }

  start(job: Definition, claim: Claim, leaseMs: number): Underway {
    const count = (change: number) =>
      this.#working.set(claim.name, (this.#working.get(claim.name) ?? 0) + change);
    count(1);
    const task = inSpan(claim, () => this.host.attempt(claim, attemptAt(job, claim), job.onDemand));
    this.#gathers = task.fiber.scheduler.simulator === undefined;
    // A promise that the attempt abandons keeps this permit until it settles.
    const slot = new Permits(1);
    const permit = task.fiber.holding = slot.take();

    const told = task.ended.then(async (exit) => {
      permit.releaseWhenIdle();
      const abandoned = slot.take().granted;
      const makeRoom = async () => {
        count(-1);
        if (this.#gathers) await new Promise<void>(nextTurn);
        this.onRoom(claim.name);
      };
      const telling = this.#tell(job, underway, exit, abandoned);
      abandoned?.then(makeRoom);
      await Promise.all([telling, abandoned === undefined && makeRoom()]);
      this.#forget(underway);
      if (exit.tag !== "Success" || claim.key || claim.crashes) this.onRelease();
    });
    const underway: Underway = { claim, task, told };
    this.underway.set(claim.id, underway);
    if (this.#renewals === undefined) {
      this.#renewals = setInterval(() => this.renew(), leaseMs / 3);
      Deno.unrefTimer(this.#renewals);
    }
    return underway;
  }

  /** Extends every lease, and stops the attempts that have lost theirs or have been cancelled. */
  async renew(): Promise<void> {
    if (this.#isRenewing || this.underway.size === 0) return;
    this.#isRenewing = true;
    const all = [...this.underway.values()];
    const exit = await this.errand("the leases", op.renew(all.map(({ claim }) => claim))).ended;
    this.#isRenewing = false;
    if (exit.tag !== "Success") return;
    const held = Map.groupBy(exit.value as ReturnType<Queue["renew"]>, ({ id }) => id);
    for (const { claim, task } of all.filter(({ task }) => task.exit === undefined)) {
      const [found] = held.get(claim.id) ?? [];
      if (found?.cancelled) {
        task.stop(new Error(`Cannot finish the ${task.name}: it was cancelled`));
      }
      if (found !== undefined) continue;
      const error = new Error(
        `Cannot finish the ${task.name}: its lease ran out, so it will run again`,
      );
      task.report(error);
      task.stop(error);
    }
  }

  #forget(underway: Underway): void {
    const { id } = underway.claim;
    // A job that is due again at once may have been claimed before its last end was confirmed.
    if (this.underway.get(id) === underway) this.underway.delete(id);
    if (this.underway.size > 0) return;
    clearInterval(this.#renewals);
    this.#renewals = undefined;
  }

  #tell(
    job: Definition,
    { claim, task }: Underway,
    exit: Exit,
    abandoned: Promise<void> | undefined,
  ): Promise<unknown> {
    // Telling the queue frees the key, so that waits for the work that was abandoned.
    const wait = claim.key ? abandoned : undefined;
    if (exit.tag === "Success" && wait === undefined) return this.#succeed(claim);
    const outcome: Program<unknown> = exit.tag === "Success"
      ? op.succeed([claim])
      : exit.tag === "Cancelled"
      ? op.handBack(claim)
      : failure(this.host, task, job, claim, exit);
    const program = chain(wait && control((fiber) => fiber.await(wait)), () => insist(outcome));
    return this.errand(`the end of ${task.name}`, program).ended;
  }

  /** Successes that wait together share a statement. */
  #succeed(claim: Claim): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#succeeded.push({ claim, done: resolve });
    if (!this.#isTelling) this.#tellSuccesses();
    return promise;
  }

  #tellSuccesses(): void {
    this.#isTelling = this.#succeeded.length > 0;
    if (!this.#isTelling) return;
    const name = `the end of job ${this.#succeeded[0].claim.name}`;
    let count = 1;
    const program = control(() => {
      count = this.#succeeded.length;
      return insist(op.succeed(this.#succeeded.map(({ claim }) => claim)));
    });
    this.errand(name, program, { later: this.#gathers }).ended.then(() => {
      for (const { done } of this.#succeeded.splice(0, count)) done();
      this.#tellSuccesses();
    });
  }
}
