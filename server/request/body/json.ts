import { readJson } from "../../../runtime/support.ts";
import { Refusal } from "./refusal.ts";

/** Parses JSON that nests at most `maxDepth` levels. */
export function parseJson(text: string, maxDepth: number, prefer?: "bigint" | "number"): unknown {
  let value;
  try {
    value = readJson(text, prefer);
  } catch (error) {
    // The engine parses to any depth, but it runs out of stack when it has to look for big integers.
    if (error instanceof RangeError) throw tooDeep(maxDepth);
    throw new Refusal(400, `the body is not valid JSON (${withoutQuote(error as Error)})`);
  }
  // Each level takes two brackets.
  if (text.length > maxDepth * 2 && nestsDeeper(value, maxDepth)) throw tooDeep(maxDepth);
  return value;
}

function tooDeep(maxDepth: number): Refusal {
  return new Refusal(400, `the JSON nests deeper than ${maxDepth} levels`);
}

/** The engine may follow an unexpected token with the text around it, passwords and all. */
function withoutQuote({ message }: Error): string {
  return message.replace(/(?<=^Unexpected token '.+?'), .*/s, "");
}

const isContainer = (value: unknown): value is object =>
  typeof value === "object" && value !== null;

/** Goes a level at a time, so that no limit can overflow the stack. */
function nestsDeeper(root: unknown, limit: number): boolean {
  let level = isContainer(root) ? [root] : [];
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > limit) return true;
    const below: object[] = [];
    for (const container of level) addContainers(container, below);
    level = below;
  }
  return false;
}

function addContainers(parent: object, found: object[]): void {
  if (Array.isArray(parent)) {
    for (let at = 0; at < parent.length; at++) if (isContainer(parent[at])) found.push(parent[at]);
    return;
  }
  for (const key in parent) {
    const member = (parent as Record<string, unknown>)[key];
    if (!isContainer(member)) continue;
    if (Object.prototype.hasOwnProperty.call(parent, key)) found.push(member);
  }
}
