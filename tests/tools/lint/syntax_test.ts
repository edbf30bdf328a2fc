import { deepStrictEqual as deepEqual, match, ok } from "node:assert/strict";
import { allows, findings, forbids } from "./findings.ts";

const rulesOf = (source: string) =>
  findings(source).map(({ id }) => id.slice("typelang/".length)).sort();

Deno.test("each forbidden piece of syntax is reported by its own rule", () => {
  forbids("no-class", "class A {}", "const A = class {};", "export default class {}");
  forbids("no-this", "function f() { return this.a; }");
  forbids("no-let", "let a;", "var a = 1;", "using a = open();");
  forbids("no-assignment", "a = 1;", "a.b += 1;", "a ??= 1;", "[a] = b;", "a++;", "--a.b;");
  forbids("no-delete", "delete a.b;");
  forbids("no-if", "if (a) b();");
  forbids("no-switch", "switch (a) {}");
  forbids(
    "no-loop",
    "for (;;);",
    "for (const a in b);",
    "for (const a of b);",
    "while (a);",
    "do; while (a);",
  );
  forbids("no-try", "try {} finally {}");
  forbids("no-throw", "throw a;");
  forbids("no-enum", "enum A { B }", "const enum A {}");
  forbids("no-namespace", "namespace A {}", "declare namespace A {}");
  forbids("no-await", "await a;", "const f = async () => await a;");
  deepEqual(rulesOf("@a class A { @b c() {} @d e = 1; }"), [
    "no-class",
    "no-decorator",
    "no-decorator",
    "no-decorator",
  ]);
  deepEqual(rulesOf("for await (const a of b);"), ["no-await", "no-loop"]);
});

Deno.test("expressions, defaults, types, and forbidden words in text are allowed", () => {
  allows(
    "const a = b ? c : d && e;",
    "const f = (a = 1, { b = 2 } = {}) => -a + typeof b;",
    "function f(this: A): void {}",
    "declare global { interface A {} } declare module 'a' { namespace JSX {} }",
    "// if (a) let b = this;\nconst c = `class ${'for (;;) await fetch()'}`;",
    "const a = <p class='if' for='a'>let x = console.log(1)</p>;",
    "seq().let(() => Async.await(f)).do(() => Async.try(g));",
  );
});

Deno.test("a generator function may stand wherever a step does", () => {
  allows(
    "gen(function* () { return yield* a; });",
    "par.map(items, function* (item) { return yield* price(item); });",
    "const errors = { *Taken() {} };",
    "function* helper() {}",
  );
});

Deno.test("a finding names the construct and says what to write instead", () => {
  const [finding] = findings("switch (a) {}");
  deepEqual(finding.message, "`switch` is outside the subset");
  match(finding.hint ?? "", /Use match\(\)/);
  const all = findings("class A {} let a = this; a.push(await fetch(Date.now())); throw console;");
  ok(all.length === 9 && all.every(({ hint }) => hint));
});
