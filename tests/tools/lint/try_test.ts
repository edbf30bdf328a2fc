import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import { findings } from "./findings.ts";

const inAnyFile = (body: string) => findings(`export function* f() { ${body} }`, "/app/main.ts");

Deno.test("yield* in a finally block is reported in any file, however deep it is", () => {
  for (
    const cleanup of ["yield* a;", "if (a) { b(yield* c); }", "try { b(); } catch { yield* a; }"]
  ) {
    const found = inAnyFile(`try { yield* work; } finally { ${cleanup} }`);
    deepEqual(found.map(({ id }) => id), ["typelang/no-yield-in-finally"]);
    match(found[0].hint!, /ensuring/);
  }
});

Deno.test("it is allowed in the other blocks, and in a function that the block only makes", () => {
  deepEqual(inAnyFile("try { a(); } catch { yield* b; } finally { c(); }"), []);
  deepEqual(inAnyFile("try { yield* a; } finally { later(function* () { yield* b; }); }"), []);
});

Deno.test("yield* is reported where a catch expects to see its failure", () => {
  for (const work of ["yield* a;", "if (a) b(yield* c);", "try { yield* a; } finally { b(); }"]) {
    const found = inAnyFile(`try { ${work} } catch { d(); }`);
    deepEqual(found.map(({ id }) => id), ["typelang/no-yield-in-try"]);
    match(found[0].hint!, /catchTag/);
  }
  deepEqual(inAnyFile("try { later(function* () { yield* a; }); } catch { b(); }"), []);
  deepEqual(inAnyFile("later(async function* () { try { yield* a; } catch { b(); } });"), []);
});
