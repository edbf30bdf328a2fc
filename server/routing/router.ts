/**
 * Finds the route for a canonical path in a tree of segments. Each segment takes one lookup, so the
 * cost does not grow with the table.
 */
import { METHODS, type ParsedPattern } from "./pattern.ts";

export interface Endpoint<T> {
  readonly pattern: ParsedPattern;
  readonly names: readonly string[];
  readonly value: T;
}

type ByMethod<T> = Map<string, Endpoint<T>>;

class Node<T> {
  /** Keyed by hash, which a search works out as it looks for the slash, with no string to make. */
  readonly texts = new Map<number, Node<T>[]>();
  param: Node<T> | undefined = undefined;
  readonly here: ByMethod<T> = new Map();
  readonly rest: ByMethod<T> = new Map();
  /** Takes whatever lies below, untouched: a mounted handler. */
  subtree: Endpoint<T> | undefined = undefined;

  constructor(readonly text = "") {}

  child(text: string): Node<T> {
    let hash = 0;
    for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
    const alike = this.texts.get(hash) ?? [];
    this.texts.set(hash, alike);
    return alike.find((node) => node.text === text) ?? alike[alike.push(new Node(text)) - 1];
  }
}

const mix = (hash: number, code: number) => (Math.imul(hash, 31) + code) & 0x3fffffff;
const SLASH = 47;

/** A `*rest` value is split at slashes by whoever uses it, so it may hide none and double none. */
const AMBIGUOUS_REST = /^\/|\/\/|%2F/;

export class Router<T> {
  readonly #root = new Node<T>();

  /** With `subtree`, the pattern takes its own path and every path below it, by any method. */
  add(pattern: ParsedPattern, value: T, subtree = false): void {
    const names = [];
    let node = this.#root;
    let table: ByMethod<T> | undefined;
    for (const segment of pattern.segments) {
      if (segment.kind === "text") {
        if (subtree && segment.text === "") break;
        node = node.child(segment.text);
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
  }

  /** Text beats `:param` beats `*rest`, from the left. Parameters go into `captures`, still encoded. */
  find(method: string, path: string, captures: string[]): Endpoint<T> | undefined {
    return search(this.#root, method, path, 1, captures);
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
  let end = start;
  let hash = 0;
  for (; end < path.length && path.charCodeAt(end) !== SLASH; end++) {
    hash = mix(hash, path.charCodeAt(end));
  }
  const last = end === path.length;
  let found;

  const alike = node.texts.size === 0 ? undefined : node.texts.get(hash);
  for (let index = 0; alike !== undefined && index < alike.length; index++) {
    const next = alike[index];
    if (next.text.length !== end - start || !path.startsWith(next.text, start)) continue;
    found = last ? pick(next.here, method) : search(next, method, path, end + 1, captures);
    if (found !== undefined) return found;
  }
  const { param } = node;
  if (param !== undefined && end > start) {
    captures.push(path.slice(start, end));
    found = last ? pick(param.here, method) : search(param, method, path, end + 1, captures);
    if (found !== undefined) return found;
    captures.pop();
  }
  found = pick(node.rest, method);
  if (found === undefined || AMBIGUOUS_REST.test(path.slice(start))) return node.subtree;
  captures.push(path.slice(start));
  return found;
}
