import { match, strictEqual as equal, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { jsx, jsxTemplate } from "@typelang/core/jsx-runtime";
import { escapeText, unescapeText } from "../../../server/html/escape.ts";

const settings = { seed: 6, numRuns: 500 };
const madeOf = (...units: string[]) =>
  fc.string({ unit: fc.constantFrom(...units), size: "medium" });
const text = madeOf(..."<>&\"'=/ \n;#a😀", "&lt;", "&amp;", "&#39;", "</p>");

Deno.test("escaped text has no markup character and loses nothing", () => {
  fc.assert(
    fc.property(text, (value) => {
      match(escapeText(value), /^(?:[^<>&"']|&(?:lt|gt|amp|quot|#39);)*$/);
      equal(unescapeText(escapeText(value)), value);
    }),
    settings,
  );
});

Deno.test("a template's static text, its holes and jsx() all render alike", () => {
  fc.assert(
    fc.property(text, text, (title, children) => {
      const expected = jsx("p", { title, children }).markup;
      equal((<p title={title}>{children}</p>).markup, expected);
      equal(jsxTemplate([expected]).markup, expected);
    }),
    settings,
  );
});

Deno.test("a link is replaced exactly when the URL parser finds a scheme that runs", () => {
  const noise = fc.constantFrom("", "", "", "", "", "", "\t", "\n", "\r");
  const url = fc.tuple(
    fc.constantFrom("", " ", "\0\x1f", "\u00a0", "/", "x"),
    fc.mixedCase(fc.constantFrom("javascript:", "data:", "java script:", "https:", "javascript")),
    fc.array(noise, { minLength: 12, maxLength: 12 }),
  ).map(([lead, scheme, gaps]) =>
    lead + [...scheme].map((letter, at) => gaps[at] + letter).join("") + "a"
  );
  fc.assert(
    fc.property(url, (href) => {
      const runs = ["javascript:", "data:"].includes(new URL(href, "http://localhost").protocol);
      equal((<a href={href} />).markup, `<a href="${runs ? "about:invalid#blocked" : href}"></a>`);
    }),
    settings,
  );
});

Deno.test("a template that no compiler wrote is refused, not guessed at", () => {
  for (const strings of [['<a href="', '"></a>'], ["<p>"], ["</p>"], ["<", "></p>"]]) {
    throws(() => jsxTemplate(strings, "x"), /Cannot read a JSX template/);
  }
});
