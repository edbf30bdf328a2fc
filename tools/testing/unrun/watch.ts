/**
 * Finds the programs that a run made and never ran, such as an operation with no `yield*` before it.
 * It takes a stack trace for each instruction, so it is for tests and development only.
 */
import { Instruction, makeWith, type Operation, type Scheduler } from "../../../runtime/kernel.ts";
import { codeOf, fateAt } from "./fate.ts";

/** A run's later instructions are not watched, which bounds the time and memory that this takes. */
const MOST_WATCHED = 20_000;
const FRAMES = 16;

/** The instructions of the watched run whose steps are running now. */
let made: Watched[] = [];
/** The last few that it ran, newest first. */
let recent: readonly Watched[] = [];

/** The interpreter reads an instruction's kind when it comes to it, and nothing else does. */
class Watched {
  readonly #kind: number;
  #ran = false;
  readonly #trace: { stack?: string } = {};

  constructor(kind: number, readonly a: unknown, readonly b: unknown) {
    this.#kind = kind;
    if (made.length >= MOST_WATCHED) return;
    made.push(this);
    const settings = Error as unknown as { stackTraceLimit: number };
    const limit = settings.stackTraceLimit;
    settings.stackTraceLimit = FRAMES;
    Error.captureStackTrace(this.#trace);
    settings.stackTraceLimit = limit;
  }

  get kind(): number {
    this.#ran = true;
    if (recent[0] !== this) recent = [this, ...recent.slice(0, 3)];
    return this.#kind;
  }

  static look(each: Watched): Seen {
    const { capability, name } = Object(each.a) as Operation;
    const calls = Instruction.calls(each.#kind);
    return {
      ran: each.#ran,
      name: calls ? `${capability}.${name}` : undefined,
      frames: () => usersFrames(each.#trace.stack ?? ""),
    };
  }
}
Object.setPrototypeOf(Watched.prototype, Instruction.prototype);

interface Seen {
  readonly ran: boolean;
  readonly name: string | undefined;
  frames(): string[];
}

/**
 * Watches the run of `scheduler`, which must not have started. When the run has succeeded, call the
 * result for one error for each place that made a program in vain. A run that failed or was
 * cancelled has good reason to leave programs unrun, so do not ask about it.
 */
export function watchUnrun(scheduler: Scheduler): () => Error[] {
  const own: Watched[] = [];
  const { drain } = scheduler;
  scheduler.drain = () => {
    const [outer, maker] = [made, makeWith(Watched)];
    made = own;
    recent = [];
    try {
      drain.call(scheduler);
    } finally {
      made = outer;
      makeWith(maker);
    }
  };
  return () => {
    const all = own.splice(0).map(Watched.look);
    const errors = new Map<string, Error | undefined>();
    for (let at = 0; at < all.length; at++) {
      const frames = all[at].ran ? [] : all[at].frames();
      const place = frames.join("\n");
      if (frames.length === 0 || errors.has(place)) continue;
      // One call of the user's may make several instructions, of which it needs only some.
      let [from, to] = [at, at + 1];
      while (all[from - 1]?.frames().join("\n") === place) from--;
      while (all[to]?.frames().join("\n") === place) to++;
      const group = all.slice(from, to);
      if (!group.some(({ ran }) => ran)) errors.set(place, judge(group, frames));
      at = to - 1;
    }
    return [...errors.values()].filter((error) => error !== undefined);
  };
}

/** Has the programs that modules make as they load remember where they were made, for `caller`. */
export function traceInstructions(): void {
  makeWith(Watched);
}

/**
 * Call it while an operation of a watched run is performed. The result gives the user's lines of the
 * stack that made the operation or, if the framework made it, the program that led to it.
 */
export function caller(): () => string[] {
  const ran = recent;
  return () => ran.map((each) => Watched.look(each).frames()).find(({ length }) => length) ?? [];
}

/** A line of a stack, with its URL, line and column. */
export const FRAME = /^\s*at (?:.*? \()?(?:async )?((?:file|https?):.*):(\d+):(\d+)\)?$/;

/** In a package, all of the framework is in one folder. In its repository, other code is there too. */
const FRAMEWORK = import.meta.url.endsWith("/testing/unrun/watch.ts")
  ? "runtime schema storage server middleware tools".split(" ")
    .map((folder) => new URL(`../../../${folder}/`, import.meta.url).href)
  : [new URL(".", import.meta.url).href.replace(/tools\/testing\/$/, "")];

/** The user's lines of a stack, from the one that made the program to the one that the run called. */
export function usersFrames(stack: string): string[] {
  const frames = [];
  for (const line of stack.split("\n")) {
    // Deno 2.5 decodes a path's spaces and accents in a stack.
    const url = URL.parse(FRAME.exec(line)?.[1] ?? "")?.href;
    if (url === undefined) continue;
    if (!FRAMEWORK.some((folder) => url.startsWith(folder))) frames.push(line);
    else if (/\.(?:interpret|resume|drain)\b/.test(line.split("(")[0])) break;
  }
  return frames;
}

/** The places that a warning has named. */
const doubted = new Set<string>();

function judge(group: readonly Seen[], frames: readonly string[]): Error | undefined {
  const name = group.find(({ name }) => name !== undefined)?.name ?? "A program";
  for (const [index, frame] of frames.entries()) {
    const [, url, line, column] = FRAME.exec(frame)!;
    const found = `${name} was made at ${url}:${line} and never run`;
    const source = readSource(url);
    if (source === undefined) {
      if (doubted.has(found)) return undefined;
      doubted.add(found);
      return void console.warn(`${found}. Pass --allow-read to learn whether that is a mistake.`);
    }
    const lines = source.split("\n");
    const at = lines.slice(0, +line - 1).reduce((sum, { length }) => sum + length + 1, +column - 1);
    const fate = fateAt(codeOf(source), at);
    // The framework runs a program that is returned to it, but not an array of them.
    const listed = /(?:=>|return)\s*[\w$.]+$/.test(source.slice(Math.max(0, at - 80), at)) &&
      source.startsWith("map(", at);
    if (fate === "kept") return undefined;
    if (fate === "returned" && (index < frames.length - 1 || !listed)) continue;
    const text = lines[+line - 1]?.trim();
    const error = new Error(`${found}. Put yield* before it, or return it from a step: ${text}`);
    error.stack = `Error: ${error.message}\n${frames.join("\n")}`;
    return error;
  }
}

/** It never prompts for a permission. */
export function readSource(url: string): string | undefined {
  try {
    const path = new URL(url);
    const allowed = Deno.permissions.querySync({ name: "read", path }).state === "granted";
    return allowed ? Deno.readTextFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}
