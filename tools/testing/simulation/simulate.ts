import { toRecipe } from "../../../runtime/kernel.ts";
import { Random } from "../../../runtime/mod.ts";
import { countInRange } from "../../../runtime/support.ts";
import type { App } from "../../../server/app/create_app.ts";
import type { Browser } from "../browser.ts";
import { failure, notDeterministic } from "./failure.ts";
import { type Fault, Faults } from "./faults.ts";
import { type Outcome, run, type Scenario } from "./run.ts";
import { following, readSchedule, writeSchedule } from "./schedule.ts";
import { randomly, Tree } from "./search.ts";
import { idsOf, shrink } from "./shrink.ts";

/** @internal */
export interface SimulateOptions<World, Results extends readonly unknown[]> {
  /** Makes the app and all its state, anew for each run. The app is closed after the run. */
  readonly world: () => World | PromiseLike<World>;
  /**
   * Each has a browser of its own, and may send several requests, in turn or at once.
   *
   * Any `client` that a user calls acts as that user, faults included. So `world` may return a
   * second instance of the app, or a browser that is signed in. A user who throws after a
   * disconnect has the result `undefined`.
   */
  readonly users: {
    readonly [K in keyof Results]: (
      browser: Browser,
      world: NoInfer<World>,
    ) => Results[K];
  };
  /** Throws, or returns false, if a run went wrong. It gets what each user returned. */
  readonly check?: (
    world: NoInfer<World>,
    results: NoInfer<{ [K in keyof Results]: Awaited<Results[K]> }>,
  ) => unknown;
  /**
   * What may go wrong. The default is nothing. An error injected into `Sql` acts as a real one
   * does: a conflict is retried, and an outage ends its transaction.
   */
  readonly faults?: readonly Fault[];
  /** The most faults in one run. The default is 1. */
  readonly maxFaults?: number;
  /**
   * The most schedules to try. The default is 2,000, which with a database and a workflow can take a
   * minute. A search says how far it is every 10 seconds.
   *
   * If there are more, most runs follow PCT: requests get random priorities, which change at one to
   * three random steps. With `n` concurrent requests and `k` steps, a run with one change finds a
   * race that needs one switch with a chance of at least `1 / (n × k)`, and two runs in five are of
   * that kind. Each further switch divides that chance by about `k`.
   */
  readonly runs?: number;
  /** Decides `Random`, and which schedules are tried if not all are. The default is 1. */
  readonly seed?: number;
  /** What `Async.now()` gives when a run starts. The default is the start of 2025, UTC. */
  readonly now?: number;
  /** Runs only this schedule, which a failure printed. */
  readonly schedule?: string;
}

/**
 * Runs `users` against a fresh app many times, each time with their operations in another order. It
 * resolves to how many schedules it tried, and whether those were all. If the check fails, or there
 * is a defect or a deadlock, it rejects with a `SimulationError` that tells the shortest such schedule.
 *
 * A run also fails for a resource that is never released, or more than 10,000 steps. Shrinking
 * takes at most 400 more runs, or 2.5 s. Cron schedules do not tick, and the default `Console` and
 * `Log` print nothing.
 *
 * A step is the start of a request or a job, the end of a sleep, or an operation that another
 * request could notice. A mounted fetch handler is one step, unless `world` made it. A handler's
 * promise that has not settled after 200 ms is taken to wait for another request, and a deadlock is
 * reported after 1.5 s more. Real timers work, but every run waits for them.
 *
 * ```ts
 * import { createApp, route, text } from "@typelang/core/server";
 * import { Store } from "@typelang/core/store";
 * import { simulate } from "@typelang/core/testing";
 *
 * const claim = route("POST /claim", function* () {
 *   return text((yield* Store.compareAndSet("prize", undefined, true)) ? "won" : "lost");
 * });
 * await simulate({
 *   world: () => ({ app: createApp({ routes: [claim] }) }),
 *   users: [1, 2].map(() => async (browser) => (await browser.post("/claim")).text()),
 *   check: (_, said) => said.filter((each) => each === "won").length === 1,
 * }); // { runs: 6, exhausted: true }
 * ```
 */
export async function simulate<
  World extends { readonly app: App },
  Results extends readonly unknown[] | [],
>(
  options: SimulateOptions<World, Results>,
): Promise<{ readonly runs: number; readonly exhausted: boolean }> {
  const { runs: budget = 2_000, maxFaults = 1, now = Date.UTC(2025, 0), check } = options;
  const given = options.schedule === undefined ? undefined : readSchedule(options.schedule);
  const seed = given?.seed ?? options.seed ?? 1;
  const users = options.users as Scenario["users"];
  countInRange("simulate", "runs", budget, 1);
  countInRange("simulate", "the number of users", users?.length, 1);
  countInRange("simulate", "maxFaults", maxFaults, 0, Number.MAX_SAFE_INTEGER);
  countInRange("simulate", "seed", seed, 0, Number.MAX_SAFE_INTEGER);
  countInRange("simulate", "now", now, 0, Number.MAX_SAFE_INTEGER);
  const scenario: Scenario = {
    world: options.world,
    users,
    check: check && (async (world, results) => {
      if (await check(world, results) === false) throw new Error("It returned false.");
    }),
    faults: new Faults(options.faults ?? [], maxFaults),
    habits: new Map(),
    seed,
    now,
  };
  if (given === undefined) return await explore(scenario, budget);
  const outcome = await rerun(scenario, given.ids, true);
  if (outcome.verdict === undefined) return { runs: 1, exhausted: false };
  throw failure(outcome, options.schedule!, 1);
}

/** The first schedule is run this often before it counts, to see that it goes alike each time. */
const REHEARSALS = 2;
/** A scenario with few schedules has them repeated up to this many runs, for the same reason. */
const FEWEST_RUNS = 12;
/** How often the search may start again because real work was taken for a blocked promise. */
const MOST_RESTARTS = 20;
/** How often a long search says how far it is. */
const PROGRESS_MS = 10_000;

async function explore(
  scenario: Scenario,
  budget: number,
  restarts = 0,
): Promise<{ runs: number; exhausted: boolean }> {
  const { faults, seed } = scenario;
  const { next } = (toRecipe(Random.seeded(~seed)).operations as () => { next(): number })();
  const tree = new Tree();
  let [runs, length] = [0, 1];
  let toldAt = performance.now();
  for (let tries = 0; runs < budget && (!tree.exhausted || tries < FEWEST_RUNS); tries++) {
    const counts = tries >= REHEARSALS && !tree.exhausted;
    const prefer = tries <= REHEARSALS
      ? following([])
      : randomly(next, length, faults.any ? faults.most : 0);
    const { choose, end } = tree.walk(prefer, counts);
    const outcome = await run(scenario, choose, { findsUnrun: tries === 0 });
    if (outcome.misjudged && restarts < MOST_RESTARTS) {
      return explore(scenario, budget, restarts + 1);
    }
    const difference = end(outcome);
    if (difference !== undefined) throw notDeterministic(outcome, difference);
    if (outcome.verdict !== undefined) throw await report(scenario, outcome, runs + 1);
    if (counts) runs++;
    length = Math.max(length, outcome.decisions.length);
    if (performance.now() - toldAt < PROGRESS_MS) continue;
    toldAt = performance.now();
    console.error(
      `Simulated ${runs} of at most ${budget} schedules. The option runs sets how many.`,
    );
  }
  faults.checkUsed();
  return { runs, exhausted: tree.exhausted };
}

async function rerun(scenario: Scenario, ids: string[], findsUnrun: boolean): Promise<Outcome> {
  for (let restarts = 0;; restarts++) {
    const outcome = await run(scenario, following(ids), { eager: true, findsUnrun });
    if (!outcome.misjudged || restarts === MOST_RESTARTS) return outcome;
  }
}

async function report(scenario: Scenario, found: Outcome, runs: number): Promise<Error> {
  const findsUnrun = found.verdict!.kind === "unrun";
  const shortest = await shrink(found, (ids) => run(scenario, following(ids), { findsUnrun }));
  const ids = idsOf(shortest);
  const outcome = await rerun(scenario, ids, findsUnrun);
  if (outcome.verdict?.kind === shortest.verdict!.kind && `${idsOf(outcome)}` === `${ids}`) {
    return failure(outcome, writeSchedule(scenario.seed, ids), runs);
  }
  return notDeterministic(shortest, { before: "a failure", now: "another end", cause: undefined });
}
