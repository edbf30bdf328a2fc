import { Secret } from "../../runtime/mod.ts";
import { isPlain, writeJson } from "../../runtime/support.ts";
import { attributeName, BOOLEAN_NAMES } from "./attribute_names.ts";
import { describe } from "./children.ts";
import { escapeText } from "./escape.ts";
import { Html, Raw } from "./html.ts";
import { BLOCKED_URL, runsCode } from "./url.ts";

/** How one attribute name is rendered. */
export interface AttributeWriter {
  /** The whole attribute for a `tag` element, leading space included, or nothing. */
  readonly write: (value: unknown, tag: string) => string;
  /** What precedes a text value, as in ` id="`. Undefined if the attribute never shows text. */
  readonly open: string | undefined;
  /** What a text value becomes between the quotes. */
  readonly text: (value: string, tag: string) => string;
}

/** Turns untrusted text into what the attribute may hold. `undefined` means it is code. */
type Guard = (text: string, tag: string) => string | undefined;

const HTMX_CODE = /^\s*(?:js|javascript):/;

/** htmx merges these settings into its request, where these keys hold code or markup. */
const HTMX_OVERRIDE = /\\|(?:^|[\s,{"'.])(?:action|confirm|hx|text)["']?\s*[:.]/;

const URL_NAME =
  /^(?:action|background|cite|formaction|href|poster|src|[^:]+:href|hx-(?:action|delete|get|patch|post|put|query|(?:push|replace)-url|\w+:connect))$/;

const safeUrl: Guard = (url, tag) => runsCode(url, tag) ? BLOCKED_URL : url;

/**
 * Where users' text is ordinary (URLs, questions), a dangerous value is defused, so that stored
 * text cannot break a page. Where only a programmer's text belongs, it is refused.
 */
const GUARDS: readonly (readonly [RegExp, Guard])[] = [
  [/^(?:on|[:@]|hx-(?:on|vars|live)\b)/, () => undefined],
  [URL_NAME, safeUrl],
  [/^data$/, (text, tag) => tag === "object" ? safeUrl(text, tag) : text],
  // An SVG animation can write these into an `href`.
  [/^(?:by|from|to|values)$/, (text, tag) => animatesCode(text, tag) ? BLOCKED_URL : text],
  // The browser parses this value as a document, so text needs a second round of escaping.
  [/^srcdoc$/, escapeText],
  // An invisible word joiner hides the prefix from htmx and leaves the question readable.
  [/^hx-confirm$/, (text) => HTMX_CODE.test(text) ? `\u2060${text}` : text],
  [/^hx-(?:headers|request|vals)$/, (text) => HTMX_CODE.test(text) ? undefined : text],
  [/^hx-trigger$/, (text) => text.includes("[") ? undefined : text],
  [/^hx-(?:boost|config|status:.*)$/, (text) => HTMX_OVERRIDE.test(text) ? undefined : text],
];

const TAKES_JSON = /^hx-(?:config|headers|request|vals)$/;

/** Attributes for which `false` is a value, unlike absence. */
const SPELLS_FALSE =
  /^(?:aria-|data-|(?:contenteditable|draggable|spellcheck|hx-(?:boost|history|(?:push|replace)-url|validate))$)/;

/** Names can come from a spread of request data, so the cache must not grow with them. */
const CACHE_LIMIT = 1024;
const writers = new Map<string, AttributeWriter>();

/** The writer for a JSX attribute name. Everything that the name decides is decided once. */
export function attributeWriter(given: string): AttributeWriter {
  let writer = writers.get(given);
  if (writer === undefined) {
    if (writers.size === CACHE_LIMIT) writers.clear();
    writers.set(given, writer = createWriter(attributeName(given)));
  }
  return writer;
}

function createWriter(name: string): AttributeWriter {
  if (name === "key") return { write: () => "", open: undefined, text: escapeText };
  if (name === "children") throw refusal(name, "write children between the tags");
  if (name === "dangerouslysetinnerhtml") throw refusal(name, "use raw() as a child instead");
  const bare = ` ${name}`;
  if (BOOLEAN_NAMES.has(name)) {
    return { write: (value) => value ? bare : "", open: undefined, text: escapeText };
  }

  // htmx reads `data-hx-get` and `hx-get:inherited` as it reads `hx-get`.
  const meaning = name.replace(/^data-(?=hx-)/, "").replace(/(?::inherited)?(?::append)?$/, "");
  const guard = GUARDS.find(([pattern]) => pattern.test(meaning))?.[1];
  const open = `${bare}="`;
  const whenFalse = SPELLS_FALSE.test(meaning) ? `${open}false"` : "";
  // `hx-preload="true"` would wait for an event of that name.
  const spellsTrue = whenFalse !== "" || meaning.startsWith("hx-") && meaning !== "hx-preload";
  const whenTrue = spellsTrue ? `${open}true"` : bare;

  const text = guard === undefined ? escapeText : (value: string, tag: string) => {
    const allowed = guard(value, tag);
    if (allowed === undefined) throw runsAsCode(name);
    return escapeText(allowed);
  };
  const write = (value: unknown, tag: string) => {
    if (typeof value === "string") return open + text(value, tag) + '"';
    if (typeof value === "number" || typeof value === "bigint") return open + value + '"';
    if (typeof value === "boolean") return value ? whenTrue : whenFalse;
    if (value === null || value === undefined) return "";
    return open + escapeText(objectText(value, name, meaning)) + '"';
  };
  return { write, open, text };
}

function objectText(value: unknown, name: string, meaning: string): string {
  if (value instanceof Raw || (value instanceof Html && name === "srcdoc")) return value.markup;
  if (value instanceof Secret) return `${value}`;
  if (TAKES_JSON.test(meaning) && isPlain(value)) {
    if (meaning === "hx-config" && "action" in value) throw runsAsCode(name);
    return writeJson(value, `render attribute "${name}"`, "visitor");
  }
  throw refusal(name, `expected text, a number, a boolean or raw(), got ${describe(value)}`);
}

function animatesCode(values: string, tag: string): boolean {
  return (tag === "animate" || tag === "set") &&
    values.split(";").some((value) => runsCode(value, tag));
}

function runsAsCode(name: string): TypeError {
  return refusal(name, "its text would run as code. If you wrote that code, wrap it in raw()");
}

function refusal(name: string, cause: string): TypeError {
  return new TypeError(`Cannot render attribute "${name}": ${cause}`);
}
