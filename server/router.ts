/**
 * Finds the route for a canonical path: one lookup for a static path, and otherwise one for each
 * segment, so the cost does not grow with the table.
 */
import { METHODS, type ParsedPattern } from "./pattern.ts";

export interface Endpoint<T> {
  readonly pattern: ParsedPattern;
  readonly names: readonly string[];
  readonly value: T;
}

type ByMethod<T> = Map<string, Endpoint<T>>;

class Node<T> {
  readonly texts = new Map<string, Node<T>>();
  param: Node<T> | undefined = undefined;
  readonly here: ByMethod<T> = new Map();
  readonly rest: ByMethod<T> = new Map();
  /** Takes whatever lies below, untouched: a mounted handler. */
  subtree: Endpoint<T> | undefined = undefined;
}

/** A `*rest` value is split at slashes by whoever uses it, so it may hide none and double none. */
const AMBIGUOUS_REST = /^\/|\/\/|%2F/;

export class Router<T> {
  readonly #root = new Node<T>();
  readonly #statics = new Map<string, ByMethod<T>>();

  /** With `subtree`, the pattern takes its own path and every path below it, by any method. */
  add(pattern: ParsedPattern, value: T, subtree = false): void {
    const names = [];
    let node = this.#root;
    let table: ByMethod<T> | undefined;
    let path = "";
    for (const segment of pattern.segments) {
      if (segment.kind === "text") {
        if (subtree && segment.text === "") break;
        path += `/${segment.text}`;
        if (!node.texts.has(segment.text)) node.texts.set(segment.text, new Node());
        node = node.texts.get(segment.text)!;
        continue;
      }
      names.push(segment.name);
      if (segment.kind === "param") node = node.param ??= new Node();
      else table = node.rest;
    }
    table ??= node.here;
    const twin = table.get(pattern.method) ??
      (subtree
        ? node.rest.get("ALL")
        : table === node.rest && pattern.method === "ALL"
        ? node.subtree
        : undefined);
    if (twin !== undefined) {
      throw new TypeError(
        `Cannot add route "${pattern.method} ${pattern.path}": it matches the same requests as ` +
          `"${twin.pattern.method} ${twin.pattern.path}"`,
      );
    }
    const endpoint = { pattern, names, value };
    table.set(pattern.method, endpoint);
    if (subtree) node.subtree = endpoint;
    if (names.length === 0) this.#statics.set(path, table);
  }

  /** Text beats `:param` beats `*rest`, from the left. Parameters go into `captures`, still encoded. */
  find(method: string, path: string, captures: string[]): Endpoint<T> | undefined {
    const table = this.#statics.get(path);
    return (table && pick(table, method)) ?? search(this.#root, method, path, 1, captures);
  }

  /** The methods that some route takes on `path`. */
  methods(path: string): string[] {
    return METHODS.filter((method) => this.find(method, path, []) !== undefined);
  }
}

function pick<T>(table: ByMethod<T>, method: string): Endpoint<T> | undefined {
  return table.get(method) ?? (method === "HEAD" ? table.get("GET") : undefined) ??
    table.get("ALL");
}

/** Recurs no deeper than the longest pattern, and visits each node at most once. */
function search<T>(
  node: Node<T>,
  method: string,
  path: string,
  start: number,
  captures: string[],
): Endpoint<T> | undefined {
  const slash = path.indexOf("/", start);
  const segment = slash < 0 ? path.slice(start) : path.slice(start, slash);
  let found;

  const text = node.texts.size === 0 ? undefined : node.texts.get(segment);
  if (text !== undefined) {
    found = slash < 0 ? pick(text.here, method) : search(text, method, path, slash + 1, captures);
    if (found !== undefined) return found;
  }
  const { param } = node;
  if (param !== undefined && segment !== "") {
    captures.push(segment);
    found = slash < 0 ? pick(param.here, method) : search(param, method, path, slash + 1, captures);
    if (found !== undefined) return found;
    captures.pop();
  }
  found = pick(node.rest, method);
  if (found === undefined || AMBIGUOUS_REST.test(path.slice(start))) return node.subtree;
  captures.push(path.slice(start));
  return found;
}
