import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { findings } from "./findings.ts";

const HEAD =
  `import { fn } from "@typelang/core"; import { type Run, workflow } from "@typelang/core/jobs";`;
const ids = (code: string) => findings(`${HEAD} ${code}`, "/app/jobs.ts").map(({ id }) => id);
const inBody = (body: string, before = "") =>
  ids(`${before} export const w = workflow("w", {}, function* (input, run) { ${body} });`);
const FOUND = ["typelang/repeatable-workflow"];

Deno.test("the clock, randomness and the host are reported in a workflow's body", () => {
  const uses = ["Date.now()", "new Date()", "Math.random()", "crypto.randomUUID()", "fetch(input)"];
  for (const use of [...uses, "Deno.env.get(input)", "input.map(() => performance.now())"]) {
    deepEqual(inBody(`return ${use};`), FOUND, use);
  }
  deepEqual(inBody("yield* run.sleep('a', input - Date.now());"), FOUND);
  deepEqual(inBody("yield* run.step('a', () => 1, { timeoutMs: Math.random() });"), FOUND);
});

Deno.test("so are they in the functions that it calls, and in one that takes a Run", () => {
  deepEqual(
    inBody(
      "return age();",
      "const now = () => Date.now(); function age() { return now() + age(); }",
    ),
    FOUND,
  );
  deepEqual(
    ids(`function* body() { return Date.now(); } export default workflow("w", {}, body);`),
    FOUND,
  );
  deepEqual(ids("export const part = fn(function* (run: Run) { return Math.random(); });"), FOUND);
});

Deno.test("they are allowed in steps, in undos and outside workflows", () => {
  deepEqual(inBody("yield* run.step('a', () => Date.now(), { undo() { Math.random(); } });"), []);
  deepEqual(
    inBody("const now = () => Date.now(); yield* run.transaction('a', now, { undo: now });"),
    [],
  );
  deepEqual(inBody("return new Date(input);", "export const began = Date.now();"), []);
});

Deno.test("a step, or a start, that is never run is reported", () => {
  deepEqual(inBody("run.step('a', () => 1);"), ["typelang/no-unrun-program"]);
  deepEqual(inBody("w.start();"), ["typelang/no-unrun-program"]);
});
