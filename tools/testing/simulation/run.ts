/** One run: a fresh world, its users moved one step at a time, and then the check. */
import { nextTurn } from "../../../runtime/support.ts";
import { type App, seeingApps, toCompiled } from "../../../server/app/create_app.ts";
import type { Browser } from "../browser.ts";
import { Cast, type Open, type Verdict } from "./cast.ts";
import type { Faults } from "./faults.ts";
import { flush, type Habits, Promises } from "./promises.ts";
import { type Move, Stage } from "./stage.ts";
import type { Note } from "./story.ts";

interface World {
  readonly app: App;
}

/** What all runs of a simulation have in common. */
export interface Scenario {
  world(): World | PromiseLike<World>;
  readonly users: readonly ((browser: Browser, world: never) => unknown)[];
  check?(world: never, results: never): unknown;
  readonly faults: Faults;
  readonly habits: Habits;
  readonly seed: number;
  readonly now: number;
}

/** Picks one of `moves`, or stops the run. `latest` is the first step of the move before. */
export type Chooser = (moves: readonly Move[], latest: Note | undefined) => Move | undefined;

/** A moment of a run: the move that was taken, and those that could have been. */
export interface Decision {
  readonly taken: Omit<Move, "take">;
  readonly among: readonly Omit<Move, "take">[];
}

export interface Outcome {
  readonly verdict: Verdict | undefined;
  readonly decisions: readonly Decision[];
  readonly notes: readonly Note[];
  /** The first step of the last move. */
  readonly latest: Note | undefined;
  /** The requests and tasks that had not ended. */
  readonly stuck: readonly string[];
  /** Whether real work was taken for a blocked promise, so that the run must be repeated. */
  readonly misjudged: boolean;
}

export interface Detail {
  /** Prints each value at once, for a story. */
  readonly eager?: boolean;
  readonly findsUnrun?: boolean;
}

export const MOST_STEPS = 10_000;
/** So that a loop that waits for another request ends, neither a fiber nor the clock waits longer. */
const FIBER_WAITS = 100;
const CLOCK_WAITS = 1_000;
/** How long runs may follow each other before the process's other work has a turn. */
const SLICE_MS = 10;

const OVER = new DOMException("The simulated run is over", "AbortError");
const first: Chooser = (moves) => moves[0];

export async function run(scenario: Scenario, choose: Chooser, detail: Detail): Promise<Outcome> {
  const each = new Run(scenario, detail);
  let world: World | undefined;
  let apps: App[] = [];
  try {
    world = await each.makeWorld();
    apps = appsOf(world);
    for (const app of apps) each.cast.adopt(toCompiled(app));
    return await each.play(world, apps, choose);
  } finally {
    await each.stop();
    each.cast.restore();
    await close(world ?? {}, apps, each.cast.open.size > 0);
  }
}

/** A world may have several apps, such as two instances on one store. */
function appsOf(world: World): App[] {
  const isApp = (value: unknown) => typeof (value as App | undefined)?.idle === "function";
  if (isApp(world?.app)) return [...new Set(Object.values(world).filter(isApp))];
  throw new TypeError("Cannot simulate: world must return an object with an app, as in { app }");
}

async function close(world: object, apps: readonly App[], stuck: boolean): Promise<void> {
  for (const app of apps) {
    if (toCompiled(app).handlers.resources.names.length === 0) continue;
    // What is stuck has been reported, and would hold up every run until the deadline.
    if (stuck) await app.close({ deadlineMs: 3 }).catch(() => {});
    else await app.close();
  }
  const own = world as Partial<Disposable & AsyncDisposable>;
  await (own[Symbol.asyncDispose] ?? own[Symbol.dispose])?.call(world);
}

/** A worker that sleeps has a job that is not due yet. */
const isIdle = ({ endless, role, alarms }: Open) =>
  endless && (role !== "backstage" || alarms.length === 0);

let lastTurn = 0;

class Run {
  readonly cast: Cast;
  readonly #stage: Stage;
  readonly #promises: Promises;
  #faultsLeft = 0;
  #lastTick = 0;
  #latest: Note | undefined;

  constructor(private readonly scenario: Scenario, { eager = false, findsUnrun = false }: Detail) {
    const { faults, habits } = scenario;
    this.#promises = new Promises(habits);
    this.#stage = new Stage(scenario, faults, this.#promises, eager);
    this.cast = new Cast(this.#stage, this.#promises, faults, findsUnrun);
  }

  /** What seeds the app is on the run's clock already, if the app is made before the first await. */
  async makeWorld(): Promise<World> {
    const { cast, scenario } = this;
    const made = seeingApps(scenario.world, (app) => cast.adopt(app));
    if (typeof (made as PromiseLike<World> | undefined)?.then !== "function") return made;
    const world = cast.perform(undefined, () => made);
    world.catch(() => {});
    await this.#drive(first, () => cast.acting === 0);
    if (cast.acting === 0) return world;
    throw cast.verdict?.error ?? new Error("Cannot simulate: the promise of world() never settles");
  }

  async play(world: World, apps: readonly App[], choose: Chooser): Promise<Outcome> {
    const { cast, scenario } = this;
    const stage = this.#stage;
    const app = toCompiled(world.app);
    const over = () =>
      cast.acting === 0 && stage.gates.length === 0 &&
      cast.open.values().every(isIdle);
    stage.notes.length = 0;
    stage.exploring = true;
    this.#latest = undefined;
    this.#faultsLeft = scenario.faults.any ? scenario.faults.most : 0;
    for (const each of apps.map(toCompiled)) {
      each.jobs?.start(each).catch((error) => error === OVER || cast.fail("defect", error));
    }
    const decisions: Decision[] = [];
    const results = scenario.users.map((user, index) =>
      cast.user(`${index + 1}`, app, (browser) => user(browser, world as never))
    );
    const ended = await this.#drive((among, latest) => {
      const taken = choose(among, latest);
      if (taken !== undefined) decisions.push({ taken, among });
      return taken;
    }, over);
    stage.exploring = false;
    const [notes, latest] = [[...stage.notes], this.#latest];
    this.#faultsLeft = 0;
    if (ended && scenario.check !== undefined) {
      const all = await Promise.all(results);
      cast.perform(undefined, () => scenario.check!(world as never, all as never))
        .catch((error) => cast.fail("check", error));
      await this.#drive(first, over);
    }
    const stuck = [...cast.open].filter(({ endless, role }) => !endless && role !== "backstage")
      .map(({ who, name }) => who === name ? who : `${who} (${name})`);
    // Cleaning up must not change what the story says.
    if (cast.verdict !== undefined) notes.forEach((note) => note.freeze());
    const { misjudged } = this.#promises;
    return { verdict: cast.verdict, decisions, notes, latest, stuck, misjudged };
  }

  /** Cancels what is left, so that it gives back its permits and leaves no timer. */
  async stop(): Promise<void> {
    const { open } = this.cast;
    this.#faultsLeft = 0;
    if (open.size === 0) return;
    for (const actor of [...open]) actor.stop?.(OVER);
    await this.#drive(first, () => {
      for (const actor of [...open]) actor.stop?.(OVER);
      return open.size === 0;
    }, false);
  }

  /** Takes moves until it is `over`. It yields false if the run failed or was stopped before that. */
  async #drive(choose: Chooser, over: () => boolean, judges = true): Promise<boolean> {
    const { cast } = this;
    const stage = this.#stage;
    const limit = stage.steps + MOST_STEPS;
    for (;;) {
      await flush();
      for (let wait; (wait = this.#realWork()) !== undefined;) await wait.then(flush);
      if (judges && cast.verdict !== undefined) return false;
      if (stage.moveBackstage()) continue;
      if (over()) return true;

      const moves = this.#moves();
      if (moves.length === 0 && judges && await this.#promises.lastChance()) continue;
      if (moves.length === 0 || stage.steps >= limit) {
        const stuck = stage.isReleasing(cast.open) ? "unreleased" : "deadlock";
        cast.fail(moves.length > 0 ? "endless" : stuck);
        return false;
      }
      const move = choose(moves, this.#latest);
      if (move === undefined) return false;
      const noted = stage.notes.length;
      stage.steps++;
      if (move.fault) this.#faultsLeft--;
      move.take();
      this.#latest = stage.notes[noted];
    }
  }

  /** What to wait for before the run is at rest, if anything. */
  #realWork(): Promise<unknown> | undefined {
    const { cast } = this;
    let paused = cast.newTask || performance.now() > lastTurn + SLICE_MS;
    for (const { scheduler } of cast.open) {
      paused ||= scheduler !== undefined && scheduler.paused > 0;
    }
    if (!paused) return this.#promises.forRealWork();
    cast.newTask = false;
    return new Promise<void>(nextTurn).then(() => lastTurn = performance.now());
  }

  /** Time passes only when nothing else can happen, so an operation takes none. */
  #moves(): Move[] {
    const { gates, clock, steps } = this.#stage;
    const overdue = gates.find(({ since }) => steps - since > FIBER_WAITS * gates.length);
    if (overdue !== undefined) return [overdue.move];
    const ticks = gates.length === 0 || steps - this.#lastTick > CLOCK_WAITS && this.#spins();
    const moves = ticks && clock.pending > 0 ? [this.#tick()] : gates.map(({ move }) => move);
    if (this.#faultsLeft === 0 || moves.length === 0) return moves;
    for (const gate of gates) moves.push(...gate.faults?.() ?? []);
    const late = this.scenario.faults.has("late") && !ticks && clock.pending > 0 &&
      gates.every(({ thread }) => thread.actor.sending);
    if (late) moves.push({ ...this.#tick("the next request is late"), id: "t!late", fault: true });
    for (const { id, who, leave } of [...this.cast.open].sort((a, b) => a.id < b.id ? -1 : 1)) {
      if (leave === undefined) continue;
      const take = () => {
        this.#stage.note(who, "leaves").fault = "disconnect";
        leave();
      };
      moves.push({ id: `${id}!leave`, thread: id, actor: id, fault: true, label: who, take });
    }
    return moves;
  }

  /** Whether the latest steps only repeat a few, as those of a loop that polls without sleeping do. */
  #spins(): boolean {
    this.#lastTick = this.#stage.steps - CLOCK_WAITS + 20;
    return new Set(this.#stage.notes.slice(-20).map(({ who, what }) => who + what)).size <= 10;
  }

  #tick(fault?: string): Move {
    const stage = this.#stage;
    const take = () => {
      this.#lastTick = stage.steps;
      if (stage.notes.at(-1)?.who === "clock") stage.notes.pop();
      const note = stage.note("clock", "");
      note.fault = fault;
      stage.clock.advance();
      note.name = `${stage.clock.now - this.scenario.now} ms have passed`;
    };
    return { id: "t", thread: "t", actor: "t", fault: false, label: "the clock moves", take };
  }
}
