import {
  deepStrictEqual as deepEqual,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { render } from "../../setup/manual/markdown.tsx";

const place = {
  href: "/docs/a",
  locate: (target: string) => target === "b.md#c" ? "/docs/b#c" : undefined,
};
const body = (markdown: string) => `${render(`# A\n\n${markdown}`, place).document.body}`;

Deno.test("anchors are GitHub's, and a repeated heading gets a number", () => {
  const page = "# A\n## The app's `hx-*` names\n## Café, 2.5\n## Limits\n## Limits\n## A";
  deepEqual(
    render(page, place).document.outline.map(({ href }) => href),
    ["#the-apps-hx--names", "#café-25", "#limits", "#limits-1", "#a-1"],
  );
});

Deno.test("a link to a page is rewritten, and one to a file that is not served is its text", () => {
  equal(
    body("[b](b.md#c) [file](../x.ts) [out](https://example.com/?a=1&b=2)"),
    '<p><a href="/docs/b#c">b</a> file <a href="https://example.com/?a=1&amp;b=2">out</a></p>',
  );
});

Deno.test("markup in a page stays text, and an entity is read once", () => {
  equal(
    body("a <b> &amp; &lt; `<i> &amp;` \\*"),
    "<p>a &lt;b&gt; &amp; &lt; <code>&lt;i&gt; &amp;amp;</code> *</p>",
  );
});

Deno.test("lists nest and keep their numbers, and a table's cell may hold a bar", () => {
  equal(body("3. a\n   - b"), '<ol start="3"><li>a<ul><li>b</li></ul></li></ol>');
  match(body("| x |\n| - |\n| `a \\| b` |"), /<td><code>a \| b<\/code><\/td>/);
});

Deno.test("a page with no title is an error that names it", () => {
  throws(() => render("## Only a section", place), /\/docs\/a: it has no title/);
});
