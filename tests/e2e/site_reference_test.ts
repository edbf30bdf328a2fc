/** The site reads its API reference from the source. This holds it to what `deno doc` reports. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { reference } from "../../setup/manual/reference.ts";
import { masked, readSource, resolve } from "../../setup/source.ts";

const cwd = fileURLToPath(new URL("../..", import.meta.url));
const { exports } = JSON.parse(await readSource("deno.json"));

type Tag = { kind: string; doc?: string };

/** The text of every doc comment in a part of the output. */
// deno-lint-ignore no-explicit-any
function docsIn(node: any): string[] {
  if (typeof node !== "object" || node === null) return [];
  if (node.accessibility === "private" || /^\[/.test(node.name)) return [];
  if (node.jsDoc?.tags?.some(({ kind }: Tag) => kind === "internal")) return [];
  const own = [node.jsDoc?.doc, ...node.jsDoc?.tags?.map(({ doc }: Tag) => doc) ?? []];
  return [...own.filter(Boolean), ...Object.values(node).flatMap(docsIn)];
}

const squeezed = (text: string) =>
  text.replace(/\{@link(?:code)? ([^}]+)\}/g, "`$1`").replace(/^ *\* /gm, "").replace(/\s+/g, "");

for (const path of Object.values<string>(exports)) {
  const file = resolve(path, "");
  Deno.test(`the reference of ${file} has the names and the comments that deno doc finds`, async () => {
    const args = ["doc", "--json", file];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args, cwd }).output();
    const [{ symbols }] = Object.values<{ symbols: { name: string }[] }>(
      JSON.parse(new TextDecoder().decode(stdout)).nodes,
    );
    const page = await reference(file, file);
    const names = [...page.matchAll(/^## `(\w+)`/gm)].map((found) => found[1]);
    // A command exports nothing, and its page is its comment.
    ok(names.length > 0 || page.includes("```sh"));
    deepEqual(names.toSorted(), symbols.map(({ name }) => name).toSorted());
    for (const [_, code] of page.matchAll(/```ts signature\n(.*?)\n```/gs)) {
      const count = (brackets: RegExp) => masked(code).match(brackets)?.length;
      equal(count(/[({[]/g), count(/[)}\]]/g), `This signature is cut short: ${code}`);
    }
    const shown = squeezed(page);
    deepEqual(docsIn(symbols).filter((doc) => !shown.includes(squeezed(doc))), []);
  });
}
