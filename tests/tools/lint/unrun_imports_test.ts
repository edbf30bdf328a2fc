import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { IMPORTS, PRELUDE, unrun } from "./unrun.ts";

const PLUGIN = new URL("../../../tools/lint/mod.ts", import.meta.url).href;
const DOOR = `${PRELUDE} export { Door };`;

function inProject<T>(files: Record<string, string>, use: (root: string) => T): T {
  const root = Deno.makeTempDirSync();
  try {
    for (const [name, text] of Object.entries(files)) {
      Deno.mkdirSync(dirname(join(root, name)), { recursive: true });
      Deno.writeTextFileSync(join(root, name), text);
    }
    return use(root);
  } finally {
    Deno.removeSync(root, { recursive: true });
  }
}

const count = (files: Record<string, string>, source: string) =>
  inProject(files, (root) => unrun(source, join(root, "routes/a.tsx")).length);

/** The modules for which `use` of their export `it` does not get this many findings. */
const otherThan = (expected: number, use: string, modules: string[]) =>
  modules.filter((module) =>
    count({ "m.tsx": PRELUDE + module }, `${IMPORTS} import { it } from "../m.tsx"; ${use}`) !==
      expected
  );

Deno.test("an exported function that returns a program is known, however it is written", () => {
  const modules = [
    "export const it = () => Door.isOpen();",
    "export const it = n => Door.ring(n)\nexport const other = 1",
    "export const other = 1, it = Door.isOpen;",
    "export const { isOpen: it } = Door;",
    "export const it = <T,>(a: T, b = 1): Eff<Map<T, T>, never> => unknown(a);",
    "export const it = fn(function* (a: string) { return a; });",
    "export const it = (n) => n >= 1 ? Door.ring(n) : n < 0 ? Door.ring(0) : true;",
    "export const it = (a) => a.isOwner || Door.isOpen();",
    "export const it = () =>\n  seq()\n    .let(() => 1)\n    .return((n) => <p>it's {n}</p>);",
    "export const it = () => pipe(a, Async.retry({ times: 1 })) satisfies unknown;",
    "export function it<T>(a: T) { const step = Door.isOpen(); return step; }",
    "export function it(a) { if (a) { return Door.isOpen(); } throw a; }",
    "export function it(a: 1): A;\nexport function it(a) { return Door.isOpen(); }",
    "export function* it() { const open = yield* Door.isOpen(); return open; }",
    "function own() { return Door.isOpen(); } export { own as it };",
    "const all = { a() { return Door.isOpen(); }, Door }; export const it = all.a;",
    "export const it = defineSession<{ a?: string; b: 1 }>().get;",
    "export const it = job('a', {}, function* () {}).enqueue;",
  ];
  deepEqual(otherThan(1, "if (it()) a();", modules), []);
});

Deno.test("other exports are not taken for programs", () => {
  const modules = [
    "export const it = () => true;",
    "export const it = (Door) => Door.isOpen();",
    "export const it = ({ a: { Door } }) => Door.isOpen();",
    "export function it() { const Door = a; return Door.isOpen(); }",
    "export function it() { const later = () => { return Door.isOpen(); }; return a(later); }",
    "export const it = async () => await stack().run(Door.isOpen());",
    "export const it = () => stack().run(Door.isOpen());",
    "export const it = () => Door.isOpen() instanceof A;",
    "export const it = (): Eff<1>[] => [];",
    "export class it { static a = Door.isOpen; }",
    "const it = Door.isOpen;",
    "// export const it = Door.isOpen;\n/* export const it = Door.isOpen; */",
    "const a = `\nexport const it = Door.isOpen;\n${`;export const it = Door.isOpen;`}`;",
    "const a = <pre>\nexport const it = Door.isOpen;\n</pre>;",
  ];
  deepEqual(otherThan(0, "if (it()) a();", modules), []);
});

Deno.test("an imported function that may return no program can be asked which it did", () => {
  const modules = [
    "export function it(a) { if (a) return Door.isOpen(); }",
    "export function it(a) { switch (a) { case 1: return; } return Door.isOpen(); }",
    "export const it = (a) => a ? Door.isOpen() : undefined;",
  ];
  deepEqual(otherThan(0, "const next = it(); if (next) run(next);", modules), []);
  deepEqual(otherThan(1, "it();", modules), []);
});

Deno.test("text that looks like brackets or quotes does not hide the declarations after it", () => {
  const before = [
    `const a = /[/'"({]\\//g, b = c / d / e, f = g++ / 2;`,
    "const a = `{ ${{ b: `}` }.b} \\` (`;",
    `const a = <a href="/(" b={<>{"}"}</>}>don't :) // <br /></a>;`,
    "const a = <T extends B>(c: T) => c < 1; type F = <T>(a: T) => T;",
    "interface A { <T>(a: T): T; b: Array<string> }",
    "class A { #b = '\\''; c() { return /}/; } }",
  ];
  const modules = before.map((text) => `${text}\nexport const it = Door;`);
  deepEqual(otherThan(1, "it.ring(1);", modules), []);
});

Deno.test("a capability is followed through re-exports and import maps", () => {
  const files = {
    "deno.jsonc": `{ // a comment
      "imports": { "@/": "./domain/", "door": "./domain/door.ts", "fw": "jsr:@typelang/core@0.1", }, }`,
    "domain/door.ts": `${DOOR} export default Door;`,
    "domain/named.ts": `export { Door as Gate, default as Main } from "./door.ts";`,
    "domain/all.ts": `export * from "./circle.ts"; export * from "./named.ts";
      export * as doors from "./door.ts"; export * from "@typelang/core";`,
    "domain/circle.ts": `export * from "./all.ts";`,
  };
  const sources = [
    `import { Door } from "../domain/door.ts"; Door.ring(1);`,
    `import Front from "../domain/door.ts"; Front.op.ring(1);`,
    `import * as all from "../domain/all.ts"; all.Gate.ring(1); all.missing();`,
    `import { Main as M } from "../domain/all.ts"; M.ring(1);`,
    `import { doors } from "../domain/circle.ts"; doors.Door.ring(1);`,
    `import { Console } from "../domain/all.ts"; Console.log("a");`,
    `import { Door } from "@/door.ts"; Door.ring(1);`,
    `import { Door } from "door"; Door.ring(1);`,
    `import { Console } from "fw"; Console.log("a");`,
    `import { Console } from "${new URL("../../mod.ts", PLUGIN)}"; Console.log("a");`,
  ];
  deepEqual(sources.filter((source) => count(files, source) !== 1), []);
  equal(count(files, `import { Door } from "./missing.ts"; Door.ring(1);`), 0);
});

Deno.test("an imported file is read again after it has changed", () => {
  inProject({ "door.ts": DOOR }, (root) => {
    const lint = () => unrun(`import { Door } from "./door.ts"; Door.ring();`, join(root, "a.ts"));
    equal(lint().length, 1);
    Deno.writeTextFileSync(join(root, "door.ts"), "export const Door = { ring() {} };");
    equal(lint().length, 0);
  });
});

Deno.test("a half-written imported file hides nothing that comes before the damage", () => {
  const pieces =
    `export default const function return if yield import from type as it it it * = => ?
    : ; , . ... < > </ /> ( ) () [ ] { } {} \` \${ ' "a" / && Door Eff fn`.split(/\s+/);
  const starts = [
    "",
    "export const it =",
    "export function it",
    "export const it = () =>",
    "export",
  ];
  inProject({}, (root) => {
    const source = `import { Gate, it } from "./m.tsx"; Gate.ring(1); it; it(); it.it();`;
    const damage = fc.array(fc.constantFrom(...pieces), { maxLength: 8 });
    fc.assert(
      fc.property(fc.constantFrom(...starts), damage, (start, rest) => {
        const text = `${PRELUDE} export const Gate = defineInterface(); ${start} ${rest.join(" ")}`;
        Deno.writeTextFileSync(join(root, "m.tsx"), text);
        ok(unrun(source, join(root, "a.ts")).some(({ message }) => message.includes("Gate.ring")));
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

Deno.test("deno lint --fix repairs a guard, under the recommended preset", () => {
  const route = (open: string) =>
    `import { gen, Random } from "@typelang/core";
    export const a = gen(function* () {
      const roll = ${open}Random.next();
      if (roll > 0.5 || roll < 0.1) ${open}Random.uuid();
      ${open}Random.int(1, 2);
    });`;
  inProject({
    "deno.json": JSON.stringify({ lint: { plugins: ["./lint.ts"] } }),
    "lint.ts": `import { recommended } from "${PLUGIN}"; export default recommended();`,
    "routes/a.ts": route(""),
  }, (cwd) => {
    const { success } = new Deno.Command(Deno.execPath(), { args: ["lint", "--fix"], cwd })
      .outputSync();
    deepEqual([success, Deno.readTextFileSync(join(cwd, "routes/a.ts"))], [true, route("yield* ")]);
  });
});
