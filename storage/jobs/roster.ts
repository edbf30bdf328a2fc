/** The jobs that an app lists. The copies that `app.with` makes share it, and each has a crew. */
import { afterCommit, control, type Fiber } from "../../runtime/kernel.ts";
import { Crew } from "./crew.ts";
import { attemptAt, type Definition } from "./definition.ts";
import { appOf, type Claim, type Hosting, type JobHost, type JobList } from "./host.ts";
import { minuteAt } from "./ticks.ts";

/** `Deno.cron`, which Deno Deploy has. */
type DenoCron = (name: string, schedule: string, tick: () => Promise<void>) => Promise<void>;

export function rosterOf(fiber: Fiber): Roster | undefined {
  return appOf(fiber)?.jobs as Roster | undefined;
}

/** For a fiber of one of the app's jobs. */
export function hostOf(fiber: Fiber): JobHost {
  return rosterOf(fiber)!.hostOf(appOf(fiber)!);
}

/** Gives `action` the crew of the app in force, if it has one, once what was done can be seen. */
export function onceCommitted(action: (crew: Crew, host: JobHost) => void): unknown {
  return afterCommit(control((fiber) => {
    const [app, roster] = [appOf(fiber)!, rosterOf(fiber)];
    if (roster !== undefined) action(roster.crewOf(app), roster.hostOf(app));
  }));
}

export class Roster implements JobList<Hosting> {
  readonly jobs = new Map<string, Definition>();
  readonly #hosts = new WeakMap<Hosting, JobHost>();
  readonly #crews = new WeakMap<object, Crew>();
  /** The app that Deno Deploy's ticks go to: the one that served last. */
  #latest: Hosting | undefined;

  constructor(
    definitions: readonly Definition[],
    private readonly makeHost: (app: Hosting) => JobHost,
  ) {
    for (const job of new Set(definitions)) {
      const { name } = job.policy;
      if (this.jobs.has(name)) {
        throw new TypeError(`Cannot create the app: two jobs have the name "${name}"`);
      }
      this.jobs.set(name, job);
    }
  }

  hostOf(app: Hosting): JobHost {
    if (!this.#hosts.has(app)) this.#hosts.set(app, this.makeHost(app));
    return this.#hosts.get(app)!;
  }

  crewOf(app: Hosting): Crew {
    const host = this.hostOf(app);
    if (!this.#crews.has(host.identity)) this.#crews.set(host.identity, new Crew(host, this.jobs));
    return this.#crews.get(host.identity)!;
  }

  look(app: Hosting): void {
    this.crewOf(app).call();
  }

  attempt(claim: Claim): unknown {
    const job = this.jobs.get(claim.name);
    if (job !== undefined) return attemptAt(job, claim);
    throw new Error(`Cannot run the job "${claim.name}": the app does not list it`);
  }

  /** Deploy stops an idle instance, so only its own scheduler can wake one for a tick. */
  declare(app: Hosting): void {
    if (!this.hostOf(app).onDeploy()) return;
    this.#latest = app;
    for (const [name, job] of this.jobs) {
      if (job.cron === undefined) continue;
      const { cron } = Deno as unknown as { cron: DenoCron };
      const wake = () => this.crewOf(this.#latest!).wake(job);
      cron(name.replaceAll(".", " "), job.cron.inUtc(minuteAt(Date.now())), wake);
    }
  }

  ensureStarted(app: Hosting): void {
    const [host, crew] = [this.hostOf(app), this.crewOf(app)];
    if (crew.isServing) return;
    this.#latest = app;
    const task = crew.serve(host);
    task.ended.then((exit) => {
      if ("error" in exit) task.report(host.errorOf(exit, "Cannot start the jobs"));
    });
  }

  async start(app: Hosting): Promise<void> {
    const host = this.hostOf(app);
    this.#latest = app;
    const exit = await this.crewOf(app).serve(host).ended;
    if (exit.tag === "Cancelled") throw exit.reason;
    if ("error" in exit) throw host.errorOf(exit, "Cannot start the jobs");
  }
}
