/** Giving a body the answers that the journal has for it, in the order in which they were written. */
import { chain, fail } from "../../../runtime/kernel.ts";
import { err, gen, type Program } from "../../../runtime/mod.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import { type Reading, unpack } from "../../store/payload.ts";
import { Body, type Request, type Work } from "./body.ts";
import type { Entry, Journal } from "./journal.ts";
import { restore, Stuck } from "./stored.ts";

export class Replay {
  readonly body = new Body();
  /** The steps whose values the body has been given. */
  readonly #received = new Set<string>();
  /** How many signals of each name it has been given. */
  readonly #taken = new Map<string, number>();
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
  }

  /** Runs until the body has ended, or waits only for what has no answer yet. */
  advance(): Program<void> {
    return gen(function* (this: Replay) {
      const { body } = this;
      while (true) {
        const output = body.output.splice(0);
        if (this.#reached >= this.#repeated) { for (const line of output) yield* line; }
        if (body.exit !== undefined) return;
        const [request, entry] = this.#earliest();
        if (entry === undefined) return;
        this.#reached = Math.max(this.#reached, entry.position);
        if (request === undefined) body.cancel();
        else if (entry.kind === "signal") yield* this.#signal(request, entry);
        else body.answer(request, this.#outcome(request, entry));
      }
    }.bind(this));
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
    for (const request of body.waiting.keys()) {
      const entry = this.#answerTo(request);
      if (entry !== undefined && entry.position < (earliest[1]?.position ?? Infinity)) {
        earliest = [request, entry];
      }
    }
    // Undos are found by running the body. So a step that a deploy has put before one runs first.
    const due = stops && stop.position < (earliest[1]?.position ?? Infinity) &&
      this.owed().every((id) => body.asked.has(id));
    return due ? [undefined, stop] : earliest;
  }

  /** A signal that came after a wait's deadline is left for the next wait. */
  #answerTo({ kind, id, name }: Request): Entry | undefined {
    const { first, answer } = this.journal.of(id);
    if (kind !== "signal") return answer;
    const signal = this.journal.signals.get(name)?.[this.#taken.get(name) ?? 0];
    const inTime = signal !== undefined && signal.at <= (first?.until ?? Infinity) &&
      signal.position < (answer?.position ?? Infinity);
    return inTime ? signal : answer;
  }

  #outcome({ id }: Request, { kind, data, returned }: Entry): unknown {
    if (kind === "failed") return returned ? err(restore(data) as never) : fail(restore(data));
    this.#received.add(id);
    return restore(data);
  }

  #signal(request: Request, { step: name, data }: Entry): Program<void> {
    return chain(unpack(name, this.signals[name], data!), (reading: Reading) => {
      if (reading.problem !== undefined) {
        throw new Stuck(`Cannot read the signal "${name}": ${reading.problem}`);
      }
      this.#taken.set(name, (this.#taken.get(name) ?? 0) + 1);
      this.body.answer(request, reading.value);
    });
  }
}
