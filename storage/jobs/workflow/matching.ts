/**
 * Which of the journal's steps each of a body's requests is.
 *
 * The name decides. Repeats of a name are told apart by their items of `par.map`, then by their
 * branch, and then by their order. Only after a deploy does a request find its step in another place.
 * It is then held until the replay has got to where that step was asked for, and the step moves.
 */
import type { Body, Request } from "./body.ts";
import { type Branch, itemsIn, labelsIn, placeOf } from "./branch.ts";
import { type Journal, type Placed, stepId, stepName } from "./journal.ts";
import { Stuck } from "./stored.ts";

/** The steps of one name. */
interface Named {
  readonly saved: Placed[];
  /** Those that no request has got, by their items, oldest first. */
  readonly left: Map<string, Placed[]>;
  /** How many ids have been given out. */
  count: number;
}

export class Matcher {
  readonly #names = new Map<string, Named>();
  /** Steps that a cancelled branch may have asked for, had the step `name` not held it up. */
  readonly #doubtful = new Map<Placed, { name: string; depth: number }>();
  #held: Request[] = [];

  constructor(private readonly journal: Journal, private readonly body: Body) {
    for (const step of journal.places.values()) {
      const named = this.#named(stepName(step.id));
      const items = itemsIn(step.place).join();
      (named.left.get(items) ?? named.left.set(items, []).get(items)!).push(step);
      named.count = named.saved.push(step);
    }
  }

  /** Gives ids to what the body has asked for since the answer to `answered`, which is at `position`. */
  match(answered: Request | undefined, position: number): void {
    const { body, journal } = this;
    for (const loser of body.abandoned.splice(0)) {
      if (loser.id === "") continue;
      if (answered !== undefined) this.#doubt(loser, answered, position);
      if (!journal.places.get(loser.id)!.abandoned) journal.note(loser.id, { abandoned: true });
    }
    const fresh = body.fresh.splice(0);
    for (const request of fresh) {
      request.place = placeOf(request.path);
      for (const branch of request.path) branch.split.saw(request.name, branch);
    }
    let held = [...fresh, ...this.#held].filter((each) => body.waiting.has(each));
    for (let before = Infinity; held.length > 0 && held.length < before;) {
      before = held.length;
      held = held.filter((request) => !this.#claim(request));
    }
    this.#held = held;
  }

  /** Moves steps that were asked for by `position` to the requests that are held. Says if it did. */
  move(position: number): boolean {
    let moved = false;
    this.#held = this.#held.filter((request) => {
      const step = this.#stepFor(request);
      if (step !== undefined && (step.position > position || this.#awaitsOwner(request, step))) {
        return true;
      }
      if (step !== undefined) this.#checkMove(request, step);
      this.#give(request, step);
      moved = true;
      return false;
    });
    return moved;
  }

  /** Finds the steps left in the loser's branch that were asked for while the race was open. */
  #doubt(loser: Request, winner: Request, decided: number): void {
    const at = parting(loser, winner.place);
    if (at === loser.path.length) return;
    const branch = placeOf(loser.path.slice(0, at + 1));
    const until = Math.min(decided, this.journal.places.get(loser.id)!.position);
    for (const lane of this.#names.values().flatMap(({ left }) => left.values())) {
      for (const step of lane) {
        if (step.position > until) break;
        if (step.place.startsWith(branch)) {
          this.#doubtful.set(step, { name: loser.name, depth: at });
        }
      }
    }
  }

  /** Gives the request its id, if it is new or where it was. */
  #claim(request: Request): boolean {
    const step = this.#stepFor(request);
    if (step !== undefined && step.place !== request.place) return false;
    const blocker = step && this.#doubtful.get(step);
    if (blocker !== undefined && request.path[blocker.depth].split.hasSeen(blocker.name)) {
      throw unclear(request, "a branch that was cancelled before it");
    }
    this.#give(request, step);
    return true;
  }

  /** The next step of the request's name and items. Failing that, one whose item may have changed. */
  #stepFor(request: Request): Placed | undefined {
    const { name, path, place } = request;
    const { saved, left } = this.#named(name);
    if (left.size === 0) return undefined;
    const own = left.get(itemsIn(place).join());
    if (own !== undefined) {
      const isNeighbours = wasBeside(own[0], request);
      return isNeighbours && own.find((step) => step.place === place) || own[0];
    }
    const maps = path.filter(({ split }) => split.isMap);
    const isAnotherItems = ([{ place, position }]: Placed[]) => {
      const items = itemsIn(place);
      const at = maps.findIndex(({ label }, at) => label !== items[at]);
      if (at < 0 || at >= items.length) return false;
      // It is not this item's if that was there at the time, or if items with this step are still there.
      const { split, since } = maps[at];
      return since <= position || split.has(items[at]) ||
        saved.some((step) => split.has(itemsIn(step.place)[at]));
    };
    return left.values().find((lane) => !isAnotherItems(lane))?.[0];
  }

  /** Whether the request may be a repeat, since the branch that had the step may still come for it. */
  #awaitsOwner(request: Request, step: Placed): boolean {
    if (!wasBeside(step, request)) return false;
    const at = parting(request, step.place);
    const { split, since } = request.path[at];
    if (split.isShuffled || !split.hasRepeats && since > step.position) return false;
    const { saved } = this.#named(request.name);
    // The step may just as well be this branch's, if a par around these has been taken away.
    const fitsToo = step.place.endsWith(`/${placeOf(request.path.slice(at))}`) &&
      labelsIn(step.place).length > request.path.length &&
      !saved.some(({ place }) => place.startsWith(request.place));
    if (fitsToo && split.hasRepeats) throw unclear(request, BRANCHES);
    const seemsRepeat = split.hasRepeats || saved.length > 1;
    const owner = `${labelsIn(step.place).slice(0, at + 1).join("/")}/`;
    return this.body.waiting.keys().some((other) => {
      const { id, place } = other;
      // A name that seems to be used once is held for steps, which end soon, but not for waits.
      if (id === "" || !place.startsWith(owner) || "ms" in other && !seemsRepeat) return false;
      // A branch that was already waiting for this, and got no answer, cannot have gone further.
      const { position, signal } = this.journal.places.get(id)!;
      return position > step.position || signal !== undefined || this.journal.of(id).answer;
    });
  }

  /** Throws if nothing is left that tells the repeats of a name apart. */
  #checkMove(request: Request, step: Placed): void {
    const { saved } = this.#named(request.name);
    const items = itemsIn(request.place).join();
    if (itemsIn(step.place).join() !== items && saved.length > 1) {
      throw unclear(request, "the items of the par.map around it");
    }
    const at = parting(request, step.place);
    const branch: Branch | undefined = request.path[at];
    if (branch === undefined || at >= labelsIn(step.place).length) return;
    if (wasBeside(step, request)) {
      branch.split.isShuffled = true;
    } else if (branch.isDelayed) {
      // In a par that has other branches than before, only the order of asking tells them apart.
      const isRival = ({ place }: Placed) =>
        place !== step.place && itemsIn(place).join() === items;
      if (saved.some(isRival)) throw unclear(request, BRANCHES);
    }
  }

  #give(request: Request, step: Placed | undefined): void {
    const { name, path, place } = request;
    const named = this.#named(name);
    if (step !== undefined) {
      const items = itemsIn(step.place).join();
      const lane = named.left.get(items)!;
      lane.splice(lane.indexOf(step), 1);
      if (lane.length === 0) named.left.delete(items);
    }
    for (const branch of path) {
      if (step === undefined) branch.isDelayed = true;
      else if (step.place === place) branch.since = Math.min(branch.since, step.since);
      const { split } = branch;
      if (step !== undefined) split.saved.add(name);
      const shared = split.isShuffled && split.saved.values().find((name) => split.repeats(name));
      if (shared) throw unclear({ name: shared }, BRANCHES);
    }
    request.id = step?.id ?? stepId(name, ++named.count);
    this.body.asked.set(request.id, request);
    if (step?.place !== place) this.journal.note(request.id, { place });
  }

  #named(name: string): Named {
    if (!this.#names.has(name)) this.#names.set(name, { saved: [], left: new Map(), count: 0 });
    return this.#names.get(name)!;
  }
}

/** How many of the branches around a request are those of `place`. */
function parting({ path }: Request, place: string): number {
  const labels = labelsIn(place);
  const at = path.findIndex(({ label }, at) => label !== labels[at]);
  return at < 0 ? path.length : at;
}

/** Whether the step was in a branch that is now beside the request's. */
function wasBeside({ place }: Placed, request: Request): boolean {
  if (place === request.place) return false;
  const at = parting(request, place);
  return request.path[at]?.split.has(labelsIn(place)[at]);
}

const BRANCHES = "the branches of a par, of which several have a step of that name";

function unclear({ name }: { name: string }, changed: string): Stuck {
  return new Stuck(
    `Cannot tell which saved result belongs to the step "${name}": a deploy has changed ${changed}. ` +
      "Put that back as it was, and retry the run",
  );
}
