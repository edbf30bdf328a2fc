/**
 * Which of the journal's steps each of a body's requests is.
 *
 * The steps of one name, for the same items of `par.map`, form a lane. A request gets the oldest step
 * left in its lane, if the same branch asked for that before, and is new if none is left. Only a deploy
 * leads to anything else. The request is then held while the step's old branch may still come for it.
 * After that the step has moved, unless the move could mix up results, which leaves the run stuck.
 */
import type { Body, Request } from "./body.ts";
import { itemsIn, labelsIn, placeOf, type Split } from "./branch.ts";
import { type Journal, type Placed, stepId, stepName } from "./journal.ts";
import { Stuck } from "./stored.ts";

/** What this replay has seen of one `par`. */
interface Seen {
  /** The position at which the first of its saved steps was asked for. */
  since: number;
  /** By lane, the branch that asked first, and whether any has got a saved step. */
  readonly askers: Map<string, { label: string; saved: boolean }>;
  /** A saved step whose name two of the branches use, so that only their order tells whose it is. */
  shared?: string;
  /** Whether a step has been found in another of its branches than before. */
  moved?: boolean;
}

export class Matcher {
  /** The steps that no request has got: by name, then by items, oldest first. */
  readonly #left = new Map<string, Map<string, Placed[]>>();
  readonly #counts = new Map<string, number>();
  readonly #seen = new WeakMap<Split, Seen>();
  /** Steps that a cancelled branch may have asked for, had a new step not held it up. */
  readonly #doubtful = new Set<Placed>();
  #held: Request[] = [];

  constructor(private readonly journal: Journal, private readonly body: Body) {
    for (const step of journal.places.values()) {
      const name = stepName(step.id);
      const lanes = this.#left.get(name) ?? this.#left.set(name, new Map()).get(name)!;
      const items = itemsIn(step.place).join();
      (lanes.get(items) ?? lanes.set(items, []).get(items)!).push(step);
      this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    }
  }

  /** Gives ids to what the body has asked for since the answer to `answered`, which is at `position`. */
  match(answered: Request | undefined, position: number): void {
    const { body, journal } = this;
    const abandoned = body.abandoned.splice(0);
    for (const loser of abandoned) {
      if (answered !== undefined && loser.id !== "") this.#doubt(loser, answered, position);
    }
    let held = [...this.#held.filter((each) => body.waiting.has(each)), ...body.fresh.splice(0)];
    for (let before = Infinity; held.length > 0 && held.length < before;) {
      before = held.length;
      held = held.filter((request) => !this.#claim(request));
    }
    this.#held = held = held.filter((each) => body.waiting.has(each));
    if (!held.some((request) => this.#awaitsOwner(request))) {
      for (const request of held.splice(0)) if (!this.#claim(request)) this.#move(request);
    }
    for (const { id } of abandoned) {
      if (id !== "" && !journal.places.get(id)!.abandoned) journal.note(id, { abandoned: true });
    }
  }

  /** Finds the steps left in the loser's branch that were asked for while the race was open. */
  #doubt(loser: Request, winner: Request, decided: number): void {
    const at = parting(loser, labelsIn(winner.place));
    if (at === loser.path.length) return;
    const branch = placeOf(loser.path.slice(0, at + 1));
    const { since } = this.#seenOf(loser.path[at].split);
    const until = Math.min(decided, this.journal.places.get(loser.id)!.position);
    for (const lane of this.#left.values().flatMap((lanes) => lanes.values())) {
      for (const step of lane) {
        if (step.position > until) break;
        if (step.position >= since && step.place.startsWith(branch)) this.#doubtful.add(step);
      }
    }
  }

  /** Gives the request its id, unless there is any doubt. */
  #claim(request: Request): boolean {
    const rival = this.#rivalOf(request);
    if (rival === undefined) {
      const count = (this.#counts.get(request.name) ?? 0) + 1;
      this.#counts.set(request.name, count);
      this.#give(request, stepId(request.name, count));
    } else if (rival.place === request.place) this.#take(request);
    return request.id !== "";
  }

  /** The next step in the request's lane. Failing that, one whose item may have changed. */
  #rivalOf({ name, path, place }: Request): Placed | undefined {
    const lanes = this.#left.get(name);
    if (lanes === undefined) return undefined;
    const own = lanes.get(itemsIn(place).join());
    if (own !== undefined) return own[0];
    const maps = path.filter(({ split }) => split.items !== undefined);
    const isAnotherItems = ([{ place }]: Placed[]) => {
      const items = itemsIn(place);
      const at = maps.findIndex(({ label }, at) => label !== items[at]);
      return at >= 0 && maps[at].split.items!.has(items[at]);
    };
    return lanes.values().find((lane) => !isAnotherItems(lane))?.[0];
  }

  /** Whether the branch beside this one that had the step before may still come for it. */
  #awaitsOwner(request: Request): boolean {
    const { journal } = this;
    const step = this.#rivalOf(request)!;
    const before = labelsIn(step.place);
    const at = parting(request, before);
    if (at >= Math.min(before.length, request.path.length)) return false;
    if (request.path.some(({ split }) => this.#seenOf(split).moved)) return false;
    const owner = `${before.slice(0, at + 1).join("/")}/`;
    return this.body.waiting.keys().some(({ id, place }) => {
      if (id === "" || !place.startsWith(owner)) return false;
      // A branch that was already waiting for this, and got no answer, cannot have gone further.
      const { position, signal } = journal.places.get(id)!;
      return position > step.position || signal !== undefined || journal.of(id).answer;
    });
  }

  #move(request: Request): void {
    const { name, path, place } = request;
    const lane = this.#left.get(name)!.get(itemsIn(place).join());
    if (lane === undefined) throw unclear(name, "the items of the par.map around it");
    const before = labelsIn(lane[0].place);
    const at = parting(request, before);
    const wasBeside = at < Math.min(before.length, path.length);
    if (wasBeside && lane.some((step) => step.place === place)) throw unclear(name, BRANCHES);
    for (const { split } of path.slice(at)) this.#seenOf(split).moved = true;
    this.#take(request);
  }

  #take(request: Request): void {
    const { name, place } = request;
    const [lanes, items] = [this.#left.get(name)!, itemsIn(place).join()];
    const step = lanes.get(items)!.shift()!;
    if (lanes.get(items)!.length === 0) lanes.delete(items);
    if (this.#doubtful.has(step)) throw unclear(name, "a branch that was cancelled before it");
    this.#give(request, step.id, step);
  }

  #give(request: Request, id: string, step?: Placed): void {
    const { name, path, place } = request;
    const saved = step !== undefined;
    const lane = `${itemsIn(place)} ${name}`;
    for (const { split, label } of path) {
      const seen = this.#seenOf(split);
      seen.since = Math.min(seen.since, step?.position ?? Infinity);
      if (split.items !== undefined) continue;
      const first = seen.askers.get(lane) ?? seen.askers.set(lane, { label, saved }).get(lane)!;
      first.saved ||= saved;
      if (first.label !== label && first.saved) seen.shared = name;
      if (seen.moved && seen.shared !== undefined) throw unclear(seen.shared, BRANCHES);
    }
    request.id = id;
    this.body.asked.set(id, request);
    if (step?.place !== place) this.journal.note(id, { place });
  }

  #seenOf(split: Split): Seen {
    if (!this.#seen.has(split)) this.#seen.set(split, { since: Infinity, askers: new Map() });
    return this.#seen.get(split)!;
  }
}

/** How many of the branches around a request are those that `labels` names. */
function parting({ path }: Request, labels: readonly string[]): number {
  const at = path.findIndex(({ label }, at) => label !== labels[at]);
  return at < 0 ? path.length : at;
}

const BRANCHES = "the branches of a par, of which several have a step of that name";

function unclear(name: string, changed: string): Stuck {
  return new Stuck(
    `Cannot tell which saved result belongs to the step "${name}": a deploy has changed ${changed}. ` +
      "Put that back as it was, and retry the run",
  );
}
