import { attributeWriter } from "./attributes.ts";
import { describe, isBlank, renderChild, renderList } from "./children.ts";
import { Raw } from "./html.ts";
import { BLOCKED_URL, refreshUrl, runsCode } from "./url.ts";

/** An element's attributes, and its content under `children`. */
export type Props = Readonly<Record<string, unknown>>;

/** Elements that have no content and no end tag. */
export const VOID_TAGS: ReadonlySet<string> = new Set(
  "area base br col embed hr img input link meta param source track wbr".split(" "),
);

/** Elements whose parts depend on one another, so that they cannot be rendered piece by piece. */
export const WHOLE_TAGS: ReadonlySet<string> = new Set(
  ["meta", "pre", "script", "style", "textarea"],
);

/** The second expression takes a millisecond to build, and few tags get that far. */
const isTag = (tag: string) =>
  /^[a-z][\w.:-]*$/i.test(tag) || /^[a-z][\p{L}\p{N}_.:-]*$/iu.test(tag);
const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json$/i;

/** Renders one element, with the rules that its tag sets for attributes and content. */
export function renderElement(tag: string, props: Props): string {
  if (!isTag(tag) || tag.charCodeAt(0) > 122) {
    throw new TypeError(`Cannot render element ${JSON.stringify(tag)}: the name is not valid`);
  }
  const kind = tag.toLowerCase();
  const refreshes = kind === "meta" && /^refresh$/i.test(attributeText(props, "http-equiv"));
  let markup = `<${tag}`;
  for (const name of Object.keys(props)) {
    if (name === "children") continue;
    const value = refreshes && /^content$/i.test(name) ? safeRefresh(props[name]) : props[name];
    markup += attributeWriter(name).write(value, kind);
  }
  return VOID_TAGS.has(kind) ? `${markup}>` : `${markup}>${renderContent(kind, props)}</${tag}>`;
}

function renderContent(kind: string, props: Props): string {
  if (kind === "script" || kind === "style") {
    const isJson = kind === "script" && JSON_TYPE.test(attributeText(props, "type"));
    return renderList([props.children], (leaf) => renderCode(leaf, kind, isJson));
  }
  const content = renderChild(props.children);
  // The HTML parser drops one line break at the start of these two, so give it one to drop.
  return (kind === "pre" || kind === "textarea") && /^[\n\r]/.test(content)
    ? `\n${content}`
    : content;
}

/** Entities mean nothing in these elements, and no escaping makes text harmless as code. */
function renderCode(leaf: unknown, kind: string, isJson: boolean): string {
  if (leaf instanceof Raw) return leaf.markup;
  if (isBlank(leaf) || leaf === "") return "";
  if (isJson && typeof leaf === "string") {
    return leaf.replace(/[&<>]/g, (character) => `\\u00${character.charCodeAt(0).toString(16)}`);
  }
  throw new TypeError(
    `Cannot render <${kind}>: its content runs as code, so it must be raw(), got ${
      describe(leaf)
    }. Pass data in a data-* attribute or in <script type="application/json">`,
  );
}

function safeRefresh(content: unknown): unknown {
  return typeof content === "string" && runsCode(refreshUrl(content), "meta")
    ? BLOCKED_URL
    : content;
}

/** The value that a browser will see: names ignore case, and the first one written wins. */
function attributeText(props: Props, name: string): string {
  for (const [key, value] of Object.entries(props)) {
    if (key.toLowerCase() === name && (value ?? false) !== false) return String(value);
  }
  return "";
}
