/**
 * Finds the route for a canonical path in a tree of segments. Each segment takes one lookup, so the
 * cost does not grow with the table.
 */
import { METHODS, namesOf, type ParsedPattern, type Segment, variantsOf } from "./pattern.ts";
import { divide, keyOf, narrowestFirst, type Template } from "./segment.ts";

export interface Endpoint<T> {
  readonly pattern: ParsedPattern;
  readonly names: readonly string[];
  readonly value: T;
}

/** There are few methods, so going through them is quicker than a `Map`. */
type ByMethod<T> = Endpoint<T>[];

interface TemplateChild<T> {
  readonly template: Template;
  readonly node: Node<T>;
}

class Node<T> {
  /**
   * A hash table whose size is a power of two. A search works the hash out as it looks for the
   * slash, with no string to make.
   */
  texts: Node<T>[][] = [[]];
  #count = 0;
  /** By `keyOf` their template. */
  templates: Map<string, TemplateChild<T>> | undefined = undefined;
  #ordered: readonly TemplateChild<T>[] | undefined = undefined;
  param: Node<T> | undefined = undefined;
  readonly here: ByMethod<T> = [];
  readonly rest: ByMethod<T> = [];
  /** Takes whatever lies below, untouched: a mounted handler. */
  subtree: Endpoint<T> | undefined = undefined;

  constructor(readonly text = "") {}

  child(text: string): Node<T> {
    const known = this.#bucket(text).find((node) => node.text === text);
    if (known !== undefined) return known;
    if (++this.#count > this.texts.length) {
      const all = this.texts.flat();
      this.texts = Array.from({ length: this.texts.length * 2 }, () => []);
      for (const node of all) this.#bucket(node.text).push(node);
    }
    const node = new Node<T>(text);
    this.#bucket(text).push(node);
    return node;
  }

  #bucket(text: string): Node<T>[] {
    let hash = 0;
    for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
    return this.texts[hash & this.texts.length - 1];
  }

  templateChild(template: Template): Node<T> {
    const all = this.templates ??= new Map<string, TemplateChild<T>>();
    const key = keyOf(template);
    if (!all.has(key)) all.set(key, { template, node: new Node<T>() });
    this.#ordered = undefined;
    return all.get(key)!.node;
  }

  /** The templates in the order in which they are tried. They are sorted once, when all are there. */
  get orderedTemplates(): readonly TemplateChild<T>[] {
    return this.#ordered ??= [...this.templates!.values()]
      .sort((a, b) => narrowestFirst(a.template, b.template));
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
    const endpoint = { pattern, names: namesOf(pattern.segments), value };
    for (const segments of variantsOf(pattern.segments)) this.#add(segments, endpoint, subtree);
  }

  #add(segments: readonly Segment[], endpoint: Endpoint<T>, subtree: boolean): void {
    const { pattern } = endpoint;
    let node = this.#root;
    let table: ByMethod<T> | undefined;
    for (const segment of segments) {
      if (segment.kind === "text") {
        if (subtree && segment.text === "") break;
        node = node.child(segment.text);
      } else if (segment.kind === "param") node = node.param ??= new Node();
      else if (segment.kind === "template") node = node.templateChild(segment);
      else table = node.rest;
    }
    table ??= node.here;
    const twin = exactly(table, pattern.method) ??
      (subtree
        ? exactly(node.rest, "ALL")
        : table === node.rest && pattern.method === "ALL"
        ? node.subtree
        : undefined);
    if (twin !== undefined) {
      throw new TypeError(
        `Cannot add route "${pattern.method} ${pattern.path}": it matches the same requests as ` +
          `"${twin.pattern.method} ${twin.pattern.path}"`,
      );
    }
    table.push(endpoint);
    if (subtree) node.subtree = endpoint;
  }

  /**
   * From the left, text beats a template, which beats `:param`, which beats `*rest`. Parameters go
   * into `captures`, still encoded.
   */
  find(method: string, path: string, captures: string[]): Endpoint<T> | undefined {
    return search(this.#root, method, path, 1, captures);
  }

  /** The methods that some route takes on `path`. */
  methods(path: string): string[] {
    return METHODS.filter((method) => this.find(method, path, []) !== undefined);
  }
}

function exactly<T>(table: ByMethod<T>, method: string): Endpoint<T> | undefined {
  for (let at = 0; at < table.length; at++) {
    if (table[at].pattern.method === method) return table[at];
  }
}

function pick<T>(table: ByMethod<T>, method: string): Endpoint<T> | undefined {
  return exactly(table, method) ?? (method === "HEAD" ? exactly(table, "GET") : undefined) ??
    exactly(table, "ALL");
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

  const alike = node.texts[hash & node.texts.length - 1];
  for (let index = 0; index < alike.length; index++) {
    const next = alike[index];
    if (next.text.length !== end - start || !path.startsWith(next.text, start)) continue;
    found = last ? pick(next.here, method) : search(next, method, path, end + 1, captures);
    if (found !== undefined) return found;
  }
  if (node.templates !== undefined) {
    found = searchTemplates(node, method, path, start, end, captures);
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

function searchTemplates<T>(
  { orderedTemplates }: Node<T>,
  method: string,
  path: string,
  start: number,
  end: number,
  captures: string[],
): Endpoint<T> | undefined {
  const segment = decodeURIComponent(path.slice(start, end));
  for (const { template, node } of orderedTemplates) {
    const values = divide(template, segment);
    if (values === undefined) continue;
    captures.push(...values.map((value) => value.replaceAll("%", "%25")));
    const found = end === path.length
      ? pick(node.here, method)
      : search(node, method, path, end + 1, captures);
    if (found !== undefined) return found;
    captures.length -= values.length;
  }
}
