/**
 * Another library's schema keeps an issue for every mistake, and cannot be told to stop: `[{},{},…]`
 * of 1 MiB takes it a gigabyte. So a large body is first tried in pieces, only to count its issues.
 */
import { control } from "../../runtime/kernel.ts";
import type { Report } from "../../schema/report.ts";
import type { StandardIssue, StandardSchema } from "../../schema/text/standard.ts";
import { foreignReport } from "./foreign.ts";

/** How many issues a schema may make at once, at up to a kilobyte each. */
const MOST_ISSUES = 50_000;
/** How many issues to expect of an object or an array: each field that it lacks is one. */
const CONTAINER = 16;
/** A body up to this size cannot weigh enough to be cut. */
export const UNCUT_BYTES = 2 * MOST_ISSUES / CONTAINER;
/** An array up to this length may be a tuple, so its items keep their places. */
const LONGEST_TUPLE = 32;

type Container = Record<string, unknown>;
type Entry = [key: string, value: unknown];

const isContainer = (value: unknown): value is Container =>
  typeof value === "object" && value !== null;

/** Yields a refusal if `input` has too many mistakes for `schema` to be given all of it. */
export function tooManyMistakes(schema: StandardSchema, input: unknown): unknown {
  if (weightOf(input) <= MOST_ISSUES) return undefined;
  return control((fiber) => fiber.await(tryPieces(schema, input as Container)));
}

async function tryPieces(schema: StandardSchema, input: Container): Promise<Report | undefined> {
  let count = 0;
  for (const piece of piecesOf(input)) {
    let issues: readonly StandardIssue[];
    try {
      issues = (await schema["~standard"].validate(piece)).issues ?? [];
    } catch {
      // A function in the schema may rely on what this piece lacks.
      continue;
    }
    // That is also why a few issues prove nothing: the whole body decides.
    count += countOf(issues);
    if (count <= MOST_ISSUES) continue;
    const [example] = foreignReport([issues[issues.length >> 1]], piece, 1).leaves;
    const field = example.path.findLast((key) => typeof key === "string") ?? "an item";
    const message = `has over ${MOST_ISSUES} mistakes, such as in ${field}: ${example.message}`;
    return foreignReport([{ message }], input, 1);
  }
}

/** A union's issue holds those of its members: Zod's in `errors`, and Valibot's in `issues`. */
function countOf(issues: readonly object[]): number {
  let count = issues.length;
  for (const issue of issues as Container[]) {
    const inner = issue.errors ?? issue.issues;
    if (Array.isArray(inner)) count += countOf(inner.flat());
  }
  return count;
}

/** How many issues `value` may cause. It stops counting once that is too many. */
function weightOf(value: unknown): number {
  if (!isContainer(value)) return 1;
  let weight = CONTAINER;
  for (const member of Array.isArray(value) ? value : Object.values(value)) {
    weight += weightOf(member);
    if (weight > MOST_ISSUES) break;
  }
  return weight;
}

/** Values with the outline of `whole`, none of them too heavy, that together have all of it. */
function* piecesOf(whole: Container): Generator<unknown> {
  let run: Entry[] = [];
  let runWeight = 0;
  for (const key of Array.isArray(whole) ? whole.keys() : Object.keys(whole)) {
    const member = whole[key];
    const weight = weightOf(member);
    if (weight > MOST_ISSUES) {
      for (const piece of piecesOf(member as Container)) yield withOnly(whole, [[`${key}`, piece]]);
      continue;
    }
    if (runWeight + weight > MOST_ISSUES) {
      yield withOnly(whole, run);
      run = [];
      runWeight = 0;
    }
    run.push([`${key}`, member]);
    runWeight += weight;
  }
  if (run.length > 0) yield withOnly(whole, run);
}

/** `whole` cut down to `entries`. Its other scalars can still be asked for, as a union's tag is. */
function withOnly(whole: Container, entries: readonly Entry[]): unknown {
  if (Array.isArray(whole) && whole.length > LONGEST_TUPLE) return entries.map(([, item]) => item);
  const kept = new Map<PropertyKey, unknown>(entries);
  const at = (key: string) => {
    if (kept.has(key)) return kept.get(key);
    return isContainer(whole[key]) ? undefined : whole[key];
  };
  if (Array.isArray(whole)) return Object.keys(whole).map(at);
  return new Proxy(whole, {
    ownKeys: () => entries.map(([key]) => key),
    get: (_, key) => at(key as string),
  });
}
