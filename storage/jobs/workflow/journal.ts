/**
 * What has happened in one run, in order. Each entry takes the next position, and no two can take
 * the same one. So whoever adds an entry has seen all the earlier ones.
 */
import { chain } from "../../../runtime/kernel.ts";
import { gen, type Program } from "../../../runtime/mod.ts";
import { clock } from "../queries.ts";
import { repeated, shared } from "../shared.ts";
import { JOURNAL, rows } from "./tables.ts";

/**
 * - `began`: a step that has an undo is about to be tried for the first time.
 * - `retry`: an attempt has failed, and another is due at `until`.
 * - `waiting`: a sleep or a wait for a signal has begun, and ends at `until`.
 * - `done`, `failed`: the answer of a step, an undo, a sleep or a wait.
 * - `ending`: the run's outcome is decided, and only undos are left.
 * - `stuck`: the run could not go on.
 * - `noted`: nothing but its `notes`.
 * - `signal`, `cancel`, `resume`: what others have asked of the run.
 * @internal
 */
export type Kind =
  | "began"
  | "retry"
  | "waiting"
  | "done"
  | "failed"
  | "ending"
  | "stuck"
  | "noted"
  | "signal"
  | "cancel"
  | "resume";

export interface Detail {
  readonly until?: number;
  /** How long the attempt took. */
  readonly ms?: number;
  readonly message?: string;
  /** Whether the step has an undo, and may have taken effect. */
  readonly owes?: boolean;
  /** Whether the step returned its error with `err`. */
  readonly returned?: boolean;
  /** The steps that a run which has succeeded must undo, since its body never got their values. */
  readonly unused?: readonly string[];
  /** What the body has done since the entry before, by step. */
  readonly notes?: Readonly<Record<string, Note>>;
}

/** A replay would find the same, but not after a deploy. So it goes along with the next entry. */
interface Note {
  /** The branches by which the body reached the step. */
  place?: string;
  /** The position of the signal that the wait has taken. */
  signal?: number;
  /** Whether the body stopped waiting for it, as for one that has lost a race. */
  abandoned?: boolean;
}

/** All the notes on one step. `position` is that of the first. */
export interface Placed extends Note {
  readonly id: string;
  readonly position: number;
  place: string;
  /** The position from which it has been in that place. */
  since: number;
}

export interface Draft extends Detail {
  readonly kind: Kind;
  /** A step's id, or a signal's name. */
  readonly step?: string;
  /** A value or an error, in its stored form. */
  readonly data?: string;
}

export interface Entry extends Draft {
  readonly position: number;
  readonly at: number;
  readonly step: string;
}

/** What the journal says of one step. */
export interface Progress {
  /** Its `began` or `waiting`. */
  first?: Entry;
  /** Its failed attempts, since the run was last resumed if it is an undo. */
  retries: Entry[];
  answer?: Entry;
}

const NO_PROGRESS: Progress = { retries: [] };
const ASKED: readonly Kind[] = ["signal", "cancel", "resume"];

interface Row extends Pick<Entry, "position" | "at" | "kind" | "step"> {
  readonly run: string;
  readonly data: string | null;
  readonly detail: string;
}

const COLUMNS = ["run", "position", "at", "kind", "step", "data", "detail"] as const;

/** Yields whether the row's position was free. Of two rows for one position, the first gets it. */
const insertAll = (given: readonly Row[]): Program<boolean[]> => {
  const text = `insert into ${JOURNAL} (${COLUMNS})
    values ${repeated(given.length, COLUMNS.length, ", ", String)}
    on conflict do nothing returning run, position`;
  const values = given.flatMap((row) => COLUMNS.map((column) => row[column]));
  return chain(rows(text, ...values), (added: Row[]) => {
    const places = new Set(added.map(({ run, position }) => `${run} ${position}`));
    return given.map(({ run, position }) => places.delete(`${run} ${position}`));
  });
};

const insert = shared({ writes: true }, insertAll);

const select = shared(
  { writes: false },
  (wanted: readonly [run: string, from: number][]): Program<Row[][]> => {
    const where = repeated(
      wanted.length,
      2,
      " or ",
      ([run, from]) => `run = ${run} and position >= ${from}`,
    );
    const text = `select ${COLUMNS} from ${JOURNAL} where ${where} order by position`;
    return chain(
      rows(text, ...wanted.flat()),
      (found: Row[]) =>
        wanted.map(([run, from]) => found.filter((row) => row.run === run && row.position >= from)),
    );
  },
);

/** Thrown when another worker has written to the journal, and so has taken the run over. */
export class TakenOver extends Error {}

export class Journal {
  readonly entries: Entry[] = [];
  readonly steps = new Map<string, Progress>();
  /** The steps that a body has asked for, in that order. */
  readonly places = new Map<string, Placed>();
  /** By name, those that no wait has taken. */
  readonly signals = new Map<string, Entry[]>();
  /** The notes that have yet to be written. */
  notes: Record<string, Note> | undefined;
  /** The first `cancel` or `ending`. The body gets no answer that came after it. */
  stop: Entry | undefined;
  ending: Entry | undefined;
  /** The position of the last entry that a worker wrote. */
  worked = -1;

  constructor(readonly run: string, readonly workflow: string) {}

  of(step: string): Progress {
    return this.steps.get(step) ?? NO_PROGRESS;
  }

  note(id: string, note: Note): void {
    this.notes ??= {};
    this.notes[id] = { ...this.notes[id], ...note };
    this.#apply(id, note, this.entries.length);
  }

  #apply(id: string, note: Note, position: number): void {
    const before = this.places.get(id) ?? { id, position, place: "", since: position };
    const since = note.place === undefined ? before.since : position;
    this.places.set(id, { ...before, ...note, since });
    if (note.signal === undefined) return;
    const signal = this.entries[note.signal];
    const left = this.signals.get(signal.step)!;
    if (left.includes(signal)) left.splice(left.indexOf(signal), 1);
  }

  /** Reads the entries that it has not seen. */
  read(): Program<void> {
    return chain(select([this.run, this.entries.length]), (found: Row[]) => {
      for (const { run: _, detail, data, ...entry } of found) {
        this.add({ ...JSON.parse(detail), ...entry, data: data ?? undefined });
      }
    });
  }

  /** The same for the worker that has the run, which expects only what others have asked. */
  catchUp(): Program<void> {
    const { worked } = this;
    return chain(this.read(), () => {
      if (this.worked !== worked) throw new TakenOver();
    });
  }

  /**
   * Stores an entry, and yields it to be added once it is committed. It yields undefined if there are
   * entries that it has not seen.
   */
  write({ kind, step = "", data, ...rest }: Draft): Program<Entry | undefined> {
    const detail = { ...rest, notes: this.notes };
    return chain(clock, (at: number) => {
      const entry = { position: this.entries.length, at, kind, step };
      const row = { ...entry, run: this.run, data: data ?? null, detail: JSON.stringify(detail) };
      return chain(
        insert(row),
        (added: boolean) => added ? { ...detail, ...entry, data } : undefined,
      );
    });
  }

  /** A function is called again if others have added entries in the meantime. */
  append(draft: Draft | (() => Draft)): Program<void> {
    const again = () => chain(this.catchUp(), () => this.append(draft));
    const written = this.write(typeof draft === "function" ? draft() : draft);
    return chain(written, (entry?: Entry) => entry ? this.add(entry) : again());
  }

  add(entry: Entry): void {
    const { kind, step, notes, position } = entry;
    if (notes === this.notes) this.notes = undefined;
    for (const id in notes) this.#apply(id, notes[id], position);
    this.entries.push(entry);
    if (!ASKED.includes(kind)) this.worked = position;
    if (kind === "signal") {
      (this.signals.get(step) ?? this.signals.set(step, []).get(step)!).push(entry);
    } else if (step !== "") {
      const progress = this.steps.get(step) ?? this.steps.set(step, { retries: [] }).get(step)!;
      if (kind === "retry") progress.retries.push(entry);
      else progress[kind === "done" || kind === "failed" ? "answer" : "first"] = entry;
    } else if (kind === "resume") {
      for (const [id, progress] of this.steps) if (id.startsWith(UNDO)) progress.retries = [];
    } else if (kind === "cancel" || kind === "ending") {
      this.stop ??= entry;
      if (kind === "ending") this.ending = entry;
    }
  }
}

/** An undo's id is this, and then its step's. */
export const UNDO = "undo:";

/** The id of the `count`th step of this name. */
export function stepId(name: string, count: number): string {
  return `${count}:${encodeURIComponent(name)}`;
}

export function stepName(id: string): string {
  return decodeURIComponent(id.slice(id.lastIndexOf(":") + 1));
}

const LAST = `select coalesce(max(position), -1) as position,
    count(case when kind = 'ending' then 1 end) as endings
  from ${JOURNAL} where run = $1`;

/**
 * Adds what someone asks of a run. Unless that is to resume, it yields false if the run is ending, or
 * if `isTooLate` says so of the entries that it would follow.
 */
export function ask(
  run: string,
  { kind, step = "", data }: Draft,
  isTooLate?: Program<boolean>,
): Program<boolean> {
  return gen(function* () {
    while (true) {
      const [{ position, endings }] = yield* rows<Record<string, number>>(LAST, run);
      if (endings > 0 && kind !== "resume") return false;
      if (isTooLate !== undefined && (yield* isTooLate)) return false;
      const row = { run, position: position + 1, at: yield* clock, kind, step, data: data ?? null };
      const [added] = yield* insertAll([{ ...row, detail: "{}" }]);
      if (added) return true;
    }
  });
}
