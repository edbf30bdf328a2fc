/** Giving a body the answers that the journal has for it, in the order in which they were written. */
import { chain, fail } from "../../../runtime/kernel.ts";
import { err, gen, type Program } from "../../../runtime/mod.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import { type Reading, unpack } from "../../store/payload.ts";
import { Body, type Request, type Work } from "./body.ts";
import type { Entry, Journal } from "./journal.ts";
import { Matcher } from "./matching.ts";
import { restore, Stuck } from "./stored.ts";

export class Replay {
  readonly body = new Body();
  /** The steps whose values the body has been given. */
  readonly #received = new Set<string>();
  readonly #matcher: Matcher;
  /** The furthest position that it has been given. */
  #reached = -1;
  /** An earlier execution got this far, and has logged all that comes before. */
  readonly #repeated: number;

  /** `stoppable` is false for the undos, which go on after a cancellation. */
  constructor(
    readonly journal: Journal,
    private readonly signals: Readonly<Record<string, StandardSchema>>,
    private readonly stoppable: boolean,
  ) {
    this.#repeated = journal.worked;
    this.#matcher = new Matcher(journal, this.body);
  }

  /** Runs until the body has ended, or waits only for what has no answer yet. */
  advance(silently = false): Program<void> {
    return gen(function* (this: Replay) {
      const { body } = this;
      let [answered, position]: [Request | undefined, number] = [undefined, -1];
      while (true) {
        const output = body.output.splice(0);
        if (!silently && this.#reached >= this.#repeated) {
          for (const line of output) yield* line;
        }
        this.#matcher.match(answered, position);
        if (body.exit !== undefined) return;
        const [request, entry] = this.#earliest();
        if (entry === undefined) return;
        [answered, position] = [request, entry.position];
        this.#reached = Math.max(this.#reached, position);
        if (request === undefined) body.cancel();
        else if (entry.kind === "signal") yield* this.#signal(request, entry);
        else body.answer(request, this.#outcome(request, entry));
      }
    }.bind(this));
  }

  /** The requests to answer. One that has lost a race loses it again, unless the others have gone. */
  open(): Request[] {
    const matched = [...this.body.waiting.keys()].filter(({ id }) => id !== "");
    const wanted = matched.filter(({ id }) => !this.journal.places.get(id)?.abandoned);
    return wanted.length > 0 ? wanted : matched;
  }

  /** The steps that may need undoing, newest first. */
  owed(): readonly string[] {
    const { steps, ending } = this.journal;
    return ending?.unused ?? [...steps.keys()].reverse().filter((id) => {
      const { first, answer } = steps.get(id)!;
      const request = this.body.asked.get(id) as Request<Work> | undefined;
      const owes = (answer ?? first)?.owes;
      return request === undefined ? owes : request.undo && (owes || answer?.kind === "done");
    });
  }

  /** The ones among them that the body has asked for and then gone on without. */
  unused(): string[] {
    return this.owed().filter((id) => this.body.asked.has(id) && !this.#received.has(id));
  }

  #earliest(): [Request | undefined, Entry | undefined] {
    const { body, journal: { stop } } = this;
    const stops = stop !== undefined && this.stoppable && !body.isCancelled;
    let earliest: [Request | undefined, Entry | undefined] = [undefined, undefined];
    for (const request of this.open()) {
      const entry = this.#answerTo(request);
      if (entry !== undefined && entry.position < (earliest[1]?.position ?? Infinity)) {
        earliest = [request, entry];
      }
    }
    // Undos are found by running the body. So a step that a deploy has put before one runs first.
    const due = stops && stop.position < (earliest[1]?.position ?? Infinity) &&
      this.owed().every((id) => body.asked.has(id) || this.#hasPassed(id, stop));
    return due ? [undefined, stop] : earliest;
  }

  /** Whether the body has got to what came after the step `id`, which has thus been dropped. */
  #hasPassed(id: string, stop: Entry): boolean {
    const { places } = this.journal;
    const step = places.get(id)!;
    return this.body.asked.keys().some((other) => {
      const { position, place } = places.get(other)!;
      const inLine = place.startsWith(step.place) || step.place.startsWith(place);
      return inLine && position > step.position && position <= stop.position;
    });
  }

  /** A signal that came after a wait's deadline is left for the next wait. */
  #answerTo({ kind, id, name }: Request): Entry | undefined {
    const { first, answer } = this.journal.of(id);
    if (kind !== "signal") return answer;
    const taken = this.journal.places.get(id)!.signal;
    if (taken !== undefined) return this.journal.entries[taken];
    const signal = this.journal.signals.get(name)?.[0];
    const inTime = signal !== undefined && signal.at <= (first?.until ?? Infinity) &&
      signal.position < (answer?.position ?? Infinity);
    return inTime ? signal : answer;
  }

  #outcome({ id }: Request, { kind, data, returned }: Entry): unknown {
    if (kind === "failed") return returned ? err(restore(data) as never) : fail(restore(data));
    this.#received.add(id);
    return restore(data);
  }

  #signal(request: Request, { step: name, data, position }: Entry): Program<void> {
    return chain(unpack(name, this.signals[name], data!), (reading: Reading) => {
      if (reading.problem !== undefined) {
        throw new Stuck(`Cannot read the signal "${name}": ${reading.problem}`);
      }
      const { journal } = this;
      if (journal.places.get(request.id)!.signal === undefined) {
        journal.note(request.id, { signal: position });
      }
      this.body.answer(request, reading.value);
    });
  }
}
