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
        // What is saved comes first, so a wait that a deploy has added wins no race with an old signal.
        const open = this.open();
        const isOld = ({ id }: Request) =>
          (this.journal.places.get(id)?.position ?? 0) <= this.#repeated;
        const old = this.#earliest(open.filter(isOld));
        const isSaved = old[1] !== undefined && old[1].position <= this.#repeated;
        if (this.#matcher.move(isSaved ? old[1]!.position : Infinity)) continue;
        const [request, entry] = isSaved ? old : this.#earliest(open);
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

  /** The steps that would need undoing if the run failed, newest first. */
  owed(): readonly string[] {
    const { steps } = this.journal;
    return [...steps.keys()].reverse().filter((id) => {
      const { first, answer } = steps.get(id)!;
      const request = this.body.asked.get(id) as Request<Work> | undefined;
      return (answer ?? first)?.owes || request?.undo && answer?.kind === "done";
    });
  }

  /** The ones among them that the body has asked for and then gone on without. */
  unused(): string[] {
    return this.owed().filter((id) => {
      const path = this.body.asked.get(id)?.path;
      return path && (!this.#received.has(id) || path.some(({ split }) => split.hasFailed));
    });
  }

  #earliest(requests: readonly Request[]): [Request | undefined, Entry | undefined] {
    const { body, journal: { stop } } = this;
    const stops = stop !== undefined && this.stoppable && !body.isCancelled;
    let earliest: [Request | undefined, Entry | undefined] = [undefined, undefined];
    for (const request of requests) {
      const entry = this.#answerTo(request);
      if (entry !== undefined && entry.position < (earliest[1]?.position ?? Infinity)) {
        earliest = [request, entry];
      }
    }
    const due = stops && stop.position < (earliest[1]?.position ?? Infinity);
    return due ? [undefined, stop] : earliest;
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
