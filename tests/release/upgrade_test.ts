import { strictEqual as equal, throws } from "node:assert/strict";
import { upgraded } from "./upgrade.ts";

const changelog = "# Changelog\n\n## 2\n\n**Rename\nit.** Now.\n\n## 1\n\n**An old step.**\n";
const excuse = { step: "Rename it.", file: "a.md" };
const page = "```ts\none();\n```\n\ntwo\n\n```tsx\ntwo();\n```\n";

Deno.test("an excuse skips one sample or test, or takes the upgrade step", () => {
  equal(
    upgraded(page, { ...excuse, sample: "two" }, changelog),
    page.replace("```tsx", "```tsx ignore"),
  );
  equal(
    upgraded('Deno.test("a", f); Deno.test("ab", f);', { ...excuse, test: "a" }, changelog),
    'Deno.test.ignore("a", f); Deno.test("ab", f);',
  );
  equal(upgraded("one()", { ...excuse, replace: "one", by: "$&" }, changelog), "$&()");
});

Deno.test("an excuse needs a step of the newest version, and exactly one place", () => {
  const old = { ...excuse, step: "An old step.", sample: "one" };
  throws(() => upgraded(page, old, changelog), /has no step/);
  throws(() => upgraded(page, { ...excuse, sample: "()" }, changelog), /matches 2 places/);
  throws(() => upgraded(page, { ...excuse, test: "one" }, changelog), /matches 0 places/);
});
