/** Where in a body a step is reached: by which branch of each `par` around it. */
import { Instruction, type Scheduler } from "../../../runtime/kernel.ts";

type Fork = Parameters<NonNullable<Scheduler["onBranch"]>>[1];

/** One `par` at work. A branch's label is its item's digest in a `par.map`, or else its key or index. */
export class Split {
  readonly #labels: readonly string[] | undefined;
  /** The labels of its branches, if it is a `par.map`. */
  readonly items: ReadonlySet<string> | undefined;

  constructor({ items, keys }: Fork) {
    this.#labels = items ? labelsOf(items) : keys?.map((key) => `.${digest(key)}`);
    this.items = items && new Set(this.#labels);
  }

  labelOf(index: number): string {
    return this.#labels?.[index] ?? `${index}`;
  }
}

/** The branches that lead to a step, outermost first. */
export type Path = readonly { readonly split: Split; readonly label: string }[];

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
    const label = `#${digest(item)}`;
    const count = (counts.get(label) ?? 0) + 1;
    counts.set(label, count);
    return count === 1 ? label : `${label}.${count}`;
  });
}

declare const process: {
  getBuiltinModule(
    name: string,
  ): { hash(algorithm: string, text: string, encoding: string): string };
};

function digest(value: unknown): string {
  const crypto = process.getBuiltinModule("node:crypto");
  return crypto.hash("sha256", dataOf(value), "base64url").slice(0, 16);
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
