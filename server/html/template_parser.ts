import { VOID_TAGS } from "./element.ts";
import { unescapeText } from "./escape.ts";

/** Static text, the index of a hole's value, or an element. */
export type TemplateNode = string | number | TemplateElement;

/** An attribute is a static name and value, or the index of a hole that supplies both. */
export interface TemplateElement {
  readonly tag: string;
  readonly attributes: (number | readonly [name: string, value: string | true])[];
  readonly children: TemplateNode[];
}

const CONTENT = /<\/[^>]+>|<([^\s>]+)|([^<]+)/y;
const ATTRIBUTE = /\s+|(>)|([^\s=>]+)(?:="([^"]*)")?/y;

/**
 * Recovers the JSX tree from the strings that `precompile` made of it, which tells where each hole
 * stands. This is no HTML parser: the compiler closes every element, quotes every value, escapes
 * all text, and leaves holes only for whole attributes and whole children.
 */
export function parseTemplate(strings: readonly string[]): TemplateNode[] {
  const root: TemplateElement = { tag: "", attributes: [], children: [] };
  const parents: TemplateElement[] = [];
  let current = root;
  let inTag = false;

  for (const [hole, source] of strings.entries()) {
    for (let offset = 0; offset < source.length;) {
      const pattern: RegExp = inTag ? ATTRIBUTE : CONTENT;
      pattern.lastIndex = offset;
      const match = pattern.exec(source);
      if (match === null) throw malformed(source);
      offset = pattern.lastIndex;

      if (inTag) {
        const [, end, name, value] = match;
        if (name) current.attributes.push([name, value === undefined || unescapeText(value)]);
        if (!end) continue;
        inTag = false;
        if (VOID_TAGS.has(current.tag)) close(source);
      } else {
        const [, tag, text] = match;
        if (text) current.children.push(unescapeText(text));
        else if (tag) open(tag);
        else close(source);
      }
    }
    if (hole < strings.length - 1) (inTag ? current.attributes : current.children).push(hole);
  }
  if (current !== root) throw malformed(strings.join(""));
  return root.children;

  function open(tag: string): void {
    const element: TemplateElement = { tag, attributes: [], children: [] };
    current.children.push(element);
    parents.push(current);
    current = element;
    inTag = true;
  }

  function close(source: string): void {
    const parent = parents.pop();
    if (parent === undefined) throw malformed(source);
    current = parent;
  }
}

function malformed(source: string): TypeError {
  return new TypeError(
    `Cannot read a JSX template: it is not compiler output: ${JSON.stringify(source)}`,
  );
}
