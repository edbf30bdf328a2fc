/** Where in a body a step is reached: by which branch of each `par` around it. */
import { Instruction, type Scheduler } from "../../../runtime/kernel.ts";
import { digest } from "../../../runtime/support.ts";

type Fork = Parameters<NonNullable<Scheduler["onBranch"]>>[1];

/** One `par` at work, and what this replay has seen of it. */
export class Split {
  readonly isMap: boolean;
  /** How many branches have begun. In an array, all do before any step is matched. */
  #width = 0;
  readonly #labels: readonly string[] | undefined;
  #known: ReadonlySet<string> | undefined;
  /** By name, the branch that has asked for it, or null if several have. Items do not count. */
  readonly #askers = new Map<string, Branch | null>();
  hasRepeats = false;
  /** The names for which its branches have got saved steps. */
  readonly saved = new Set<string>();
  /** Whether a step has been found in another of its branches than before. */
  isShuffled = false;
  /** Whether a branch has failed, so that the values of the others went nowhere. */
  hasFailed = false;

  constructor({ items, keys }: Fork) {
    this.isMap = items !== undefined;
    this.#labels = items ? labelsOf(items) : keys?.map((key) => `.${shortDigest(key)}`);
  }

  add(): Branch {
    return new Branch(this, this.#width++);
  }

  /** An item's digest, a key's, or else an index, which counts only among as many branches. */
  labelOf(index: number): string {
    return this.#labels?.[index] ?? `${index}:${this.#width}`;
  }

  has(label: string | undefined): boolean {
    this.#known ??= new Set(
      this.#labels ?? Array.from({ length: this.#width }, (_, index) => this.labelOf(index)),
    );
    return this.#known.has(label!);
  }

  saw(name: string, branch: Branch): void {
    if (this.isMap) return;
    const isRepeat = this.#askers.has(name) && this.#askers.get(name) !== branch;
    this.#askers.set(name, isRepeat ? null : branch);
    this.hasRepeats ||= isRepeat;
  }

  hasSeen(name: string): boolean {
    return this.#askers.has(name);
  }

  repeats(name: string): boolean {
    return this.#askers.get(name) === null;
  }
}

export class Branch {
  /** The earliest position at which the journal has one of its steps in the same place. */
  since = Infinity;
  /** Whether it has asked for a new step. */
  isDelayed = false;

  constructor(readonly split: Split, private readonly index: number) {}

  get label(): string {
    return this.split.labelOf(this.index);
  }
}

/** The branches that lead to a step, outermost first. */
export type Path = readonly Branch[];

/** A path as the journal has it. That of a branch is a prefix of all those inside it. */
export function placeOf(path: Path): string {
  return path.map(({ label }) => `${label}/`).join("");
}

export function labelsIn(place: string): string[] {
  return place.split("/").slice(0, -1);
}

/** The labels in a place that are those of items. */
export function itemsIn(place: string): string[] {
  return labelsIn(place).filter((label) => label.startsWith("#"));
}

/** Equal items are told apart by their order. */
function labelsOf(items: readonly unknown[]): string[] {
  const counts = new Map<string, number>();
  return items.map((item) => {
    const label = `#${shortDigest(item)}`;
    const count = (counts.get(label) ?? 0) + 1;
    counts.set(label, count);
    return count === 1 ? label : `${label}.${count}`;
  });
}

function shortDigest(value: unknown): string {
  return digest(dataOf(value)).slice(0, 16);
}

/** Functions and programs are left out, since any deploy may change them. */
function dataOf(value: unknown): string {
  try {
    return JSON.stringify([value], (_, part) => {
      if (typeof part === "bigint") return `${part}`;
      if (part instanceof Map || part instanceof Set) return [...part];
      return part instanceof Instruction ? undefined : part;
    });
  } catch {
    // It contains itself.
    return "";
  }
}
