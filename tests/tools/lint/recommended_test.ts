import { deepStrictEqual as deepEqual, throws } from "node:assert/strict";
import subset, { recommended } from "@typelang/core/lint";

const plugin = recommended({ folders: [new URL("file:///app/routes/")] });
const messages = (source: string, file: string, by = plugin) =>
  Deno.lint.runPlugin(by, file, source).map(({ message }) => message).sort();

const MISTAKES = `import { Console } from "@typelang/core";
  Console.log("a"); const a = <a hx-gett="/">{Date.now()}</a>;`;
const EVERYWHERE = [
  "`Console.log()` is a program, and is never run",
  "htmx has no attribute `hx-gett`",
];

Deno.test("recommended allows statements, classes and mutation", () => {
  const source = `let a = 0; if (a) a++; for (const b of c) query.update(b).set({ a });
    class D {} try { await import("./e.ts"); } catch { throw a; } function* f() {}`;
  deepEqual(messages(source, "/app/routes/a.ts"), []);
});

Deno.test("recommended reports ambient effects in its folders, and the rest everywhere", () => {
  deepEqual(messages(MISTAKES, "/app/main.tsx"), EVERYWHERE);
  const all = [...EVERYWHERE, "`Date.now` goes around the handlers"].sort();
  deepEqual(messages(MISTAKES, "/app/routes/a.tsx"), all);
  deepEqual(messages(MISTAKES, `${Deno.cwd()}/partials/a.tsx`, recommended()), all);
});

Deno.test("the subset reports unrun programs outside its folders too", () => {
  deepEqual(messages(MISTAKES, "/app/main.tsx", subset), EVERYWHERE);
});

Deno.test("recommended refuses folders that could match nothing", () => {
  throws(() => recommended({ folders: ["src/*"] }), /Cannot make the recommended plugin/);
});

Deno.test("the comments that the API reference shows name every rule", () => {
  const source = Deno.readTextFileSync(new URL(import.meta.resolve("@typelang/core/lint")));
  deepEqual(Object.keys(subset.rules).filter((name) => !source.includes(`\`${name}\``)), []);
});
