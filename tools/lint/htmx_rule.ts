import type {
  InheritableHtmxAttributes,
  OwnHtmxAttributes,
} from "../../server/html/htmx_attributes.ts";

// Records, so that the compiler keeps these names in step with the JSX types.
const INHERITABLE: Record<keyof InheritableHtmxAttributes, true> = {
  "hx-boost": true,
  "hx-config": true,
  "hx-confirm": true,
  "hx-disable": true,
  "hx-encoding": true,
  "hx-headers": true,
  "hx-include": true,
  "hx-indicator": true,
  "hx-method": true,
  "hx-pending": true,
  "hx-preload": true,
  "hx-prompt": true,
  "hx-push-url": true,
  "hx-replace-url": true,
  "hx-select": true,
  "hx-select-oob": true,
  "hx-swap": true,
  "hx-sync": true,
  "hx-target": true,
  "hx-targets": true,
  "hx-trigger": true,
  "hx-validate": true,
  "hx-vals": true,
};

const OWN: Record<keyof OwnHtmxAttributes, true> = {
  "hx-get": true,
  "hx-post": true,
  "hx-put": true,
  "hx-patch": true,
  "hx-delete": true,
  "hx-query": true,
  "hx-action": true,
  "hx-swap-oob": true,
  "hx-preserve": true,
  "hx-history-elt": true,
  "hx-history": true,
  "hx-ignore": true,
  "hx-morph-skip": true,
  "hx-morph-skip-children": true,
  "hx-sse:connect": true,
  "hx-sse:close": true,
  "hx-ws:connect": true,
  "hx-ws:send": true,
  "hx-nonce": true,
  "hx-head": true,
  "hx-on": true,
  "hx-disabled-elt": true,
  "hx-disinherit": true,
  "hx-inherit": true,
  "hx-ext": true,
  "hx-params": true,
  "hx-request": true,
};

/** Families with open-ended names, and the attributes of htmx 4's less common extensions. */
const OPEN_ENDED =
  /^hx-(?:on[:-].+|status:\d(?:\d\d|\dx|xx)(?::inherited)?|live(?::.+)?|browser-indicator|multipart:(?:close|connect)|ptag|vars)$/;

/**
 * Reports an `hx-*` attribute that neither htmx 4 nor htmx 2 knows. TypeScript cannot: it lets
 * unknown JSX attributes pass when their name has a hyphen.
 */
export const htmxRule: Deno.lint.Rule = {
  create: (context) => ({
    JSXAttribute({ name: node }) {
      const name = node.type === "JSXIdentifier"
        ? node.name
        : `${node.namespace.name}:${node.name.name}`;
      const plain = name.replace(/^data-/, "");
      if (!plain.startsWith("hx-") || isKnown(plain)) return;
      context.report({
        node,
        message: `htmx has no attribute \`${name}\``,
        hint: `Did you mean ${closest(plain)}? For an extension's attribute, use a spread.`,
      });
    },
  }),
};

function isKnown(name: string): boolean {
  return name in OWN || OPEN_ENDED.test(name) ||
    name.replace(/(?::inherited)?(?::append)?$/, "") in INHERITABLE;
}

function closest(name: string): string {
  const inherited = Object.keys(INHERITABLE).map((known) => `${known}:inherited`);
  return [...Object.keys(OWN), ...Object.keys(INHERITABLE), ...inherited]
    .map((known) => ({ known, edits: editDistance(name, known) }))
    .reduce((best, next) => next.edits < best.edits ? next : best).known;
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const letter of from) {
    const next = [row[0] + 1];
    for (let at = 0; at < to.length; at++) {
      next.push(Math.min(next[at] + 1, row[at + 1] + 1, row[at] + (letter === to[at] ? 0 : 1)));
    }
    row = next;
  }
  return row[to.length];
}
