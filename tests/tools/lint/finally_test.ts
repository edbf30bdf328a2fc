import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import { findings } from "./findings.ts";

const inAnyFile = (body: string) => findings(`export function* f() { ${body} }`, "/app/main.ts");

Deno.test("yield* in a finally block is reported in any file, however deep it is", () => {
  for (const cleanup of ["yield* a;", "if (a) { b(yield* c); }", "try { yield* a; } catch {}"]) {
    const found = inAnyFile(`try { yield* work; } finally { ${cleanup} }`);
    deepEqual(found.map(({ id }) => id), ["typelang/no-yield-in-finally"]);
    match(found[0].hint!, /ensuring/);
  }
});

Deno.test("it is allowed in the other blocks, and in a function that the block only makes", () => {
  deepEqual(inAnyFile("try { yield* a; } catch { yield* b; } finally { c(); }"), []);
  deepEqual(inAnyFile("try { yield* a; } finally { later(function* () { yield* b; }); }"), []);
});
