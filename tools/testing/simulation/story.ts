/** What happened in a run, in words. */
import { isHalt } from "../../../runtime/kernel.ts";
import { shorten } from "../../../schema/preview.ts";
import { printable } from "../../replay/format/print.ts";

/**
 * One line of a failing schedule.
 *
 * ```ts
 * import type { SimulationStep } from "@typelang/core/testing";
 *
 * const line = ({ who, what }: SimulationStep) => `${who}: ${what}`;
 * ```
 */
export interface SimulationStep {
  /** Such as `user 1`, or `clock`. */
  readonly who: string;
  /** The request, or the operation with its arguments. */
  readonly what: string;
  /** What it gave, or how else it ended. Undefined when there is nothing to say. */
  readonly answer?: string;
  /** Whether the simulation injected a fault here. */
  readonly fault: boolean;
}

/** The outcome of a step whose operation was not performed. */
export const UNANSWERED: unique symbol = Symbol();

/** A step as it is noted. Most runs pass, so values are printed only when they are asked for. */
export class Note {
  /** What was done to it, if a fault was. */
  fault: string | undefined;
  /** Whether others took steps before it had its answer. */
  waited = false;
  #outcome: { readonly value: unknown } | undefined;
  #frozen = false;
  #what: string | undefined;
  #answer: string | undefined;

  /** With `eager`, values are printed before anything can change them. */
  constructor(
    readonly who: string,
    public name: string,
    private readonly args: readonly unknown[] | undefined,
    private readonly eager: boolean,
  ) {
    if (eager && args !== undefined) this.#what = this.what;
  }

  end(outcome: unknown, waited = false): void {
    if (this.#frozen) return;
    this.#outcome = { value: outcome };
    this.waited = waited;
    if (this.eager) this.#answer = this.answer;
  }

  /** Keeps it as it is now. */
  freeze(): void {
    this.#frozen = true;
  }

  get what(): string {
    const { name, args } = this;
    if (this.#what !== undefined || args === undefined) return this.#what ?? name;
    const given = args.slice(0, args.findLastIndex((each) => each !== undefined) + 1);
    return `${name}(${given.map(print).join(", ")})`;
  }

  get answer(): string | undefined {
    if (this.#answer !== undefined || this.args === undefined) return this.#answer;
    if (this.#outcome === undefined) return "still waiting";
    const { value } = this.#outcome;
    if (!isHalt(value)) return value === UNANSWERED ? undefined : print(value);
    const exit = value.a;
    if (exit.tag === "Cancelled") return "cancelled";
    return `${exit.tag === "Failure" ? "fails with" : "throws"} ${print(exit.error)}`;
  }

  toStep(): SimulationStep {
    const remarks = [this.waited && "after a wait", this.fault].filter(Boolean).join("; ");
    const answer = [this.answer, remarks && `[${remarks}]`].filter(Boolean).join(" ");
    return {
      who: this.who,
      what: printable(this.what),
      answer: answer === "" ? undefined : printable(answer),
      fault: this.fault !== undefined,
    };
  }
}

const LONGEST_VALUE = 160;

export function print(value: unknown): string {
  if (typeof value === "function") {
    return value.name || shorten(`${value}`.replace(/\s+/g, " "), 60);
  }
  if (value instanceof Error) return shorten(`${value}`, LONGEST_VALUE);
  const { text, values, name, retryDelayMs } = Object(value);
  // A job's policy is known by its name, and a statement by its text.
  if (typeof name === "string" && typeof retryDelayMs === "number") return print(name);
  if (typeof text === "string" && Array.isArray(values)) {
    return [text.replace(/\s+/g, " ").trim(), ...values].map(print).join(", ");
  }
  const options = { breakLength: Infinity, depth: 3, iterableLimit: 6, strAbbreviateSize: 150 };
  return shorten(Deno.inspect(value, options).replace(/\n\s*/g, " "), LONGEST_VALUE);
}

/** A longer story keeps its beginning and its end. */
const MOST_LINES = 120;
/** The most steps in one round of a loop, and the fewest rounds that are worth folding. */
const LONGEST_ROUND = 12;
const FEWEST_ROUNDS = 4;

export function tell(notes: readonly Note[]): string {
  const width = Math.max(...new Set(notes.map(({ who }) => who.length)));
  const steps = notes.map((note) => note.toStep());
  // Rounds may differ in their numbers, such as the time. A fault is never part of one.
  const shapes = steps.map(({ who, what, answer, fault }, at) =>
    fault ? `${at}` : who + `${what} ${answer}`.replace(/\d+/g, "")
  );
  const lineOf = (at: number) => {
    const { who, what, answer } = steps[at];
    // A step may have remarks and no answer.
    const arrow = notes[at].answer === undefined ? "" : " →";
    const line = `${String(at + 1).padStart(4)}  ${who.padEnd(width)}  ${what}`;
    return answer === undefined ? line : `${line}${arrow} ${answer}`;
  };
  const lines: string[] = [];
  for (let at = 0; at < steps.length;) {
    const { length, rounds } = loopAt(shapes, at);
    for (let step = 0; step < length; step++) lines.push(lineOf(at + step));
    if (rounds > 1) {
      const round = length === 1 ? "step" : `${length} steps`;
      lines.push(`      … ${rounds - 1} more rounds like the last ${round} …`);
    }
    at += length * rounds;
  }
  const extra = lines.length - MOST_LINES;
  if (extra > 1) lines.splice(MOST_LINES - 20, extra, `      … ${extra} more steps …`);
  return lines.join("\n");
}

/** The loop that begins at a step, as when a request polls. If none does, it is one round of one. */
function loopAt(shapes: readonly string[], start: number): { length: number; rounds: number } {
  for (let length = 1; length <= LONGEST_ROUND; length++) {
    let end = start + length;
    while (end < shapes.length && shapes[end] === shapes[end - length]) end++;
    const rounds = Math.floor((end - start) / length);
    if (rounds >= FEWEST_ROUNDS) return { length, rounds };
  }
  return { length: 1, rounds: 1 };
}
