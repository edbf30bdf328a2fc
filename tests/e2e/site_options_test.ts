/** The reference finds options in the text of signatures. This holds it to what the compiler finds. */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { reference } from "../../setup/manual/reference.ts";
import { readSource, resolve } from "../../setup/source.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const { exports } = JSON.parse(await readSource("deno.json"));
const files = Object.values<string>(exports).map((path) => resolve(path, ""));
const program = ts.createProgram(files.map((file) => ROOT + file), {
  strict: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  types: [],
});
const checker = program.getTypeChecker();

const isOurs = (symbol: ts.Symbol) =>
  symbol.declarations?.some((node) => !node.getSourceFile().fileName.includes("node_modules"));

/** The optional fields of the objects that a function takes. */
function optionsOf(type: ts.Type): { option: string; holders: unknown[] }[] {
  return type.getCallSignatures().flatMap(({ parameters }) => parameters).flatMap((parameter) => {
    // What `Deno.serve` passes to `fetch` is not for users to choose.
    if (parameter.name === "connection") return [];
    const given = checker.getTypeOfSymbol(parameter);
    const each = given.isUnion() ? given.types : [given];
    return each.flatMap((one) => checker.getApparentType(one).getProperties())
      .filter((field) => field.flags & ts.SymbolFlags.Optional && isOurs(field))
      .filter(({ name }) => !name.startsWith("__@"))
      .map(({ name, declarations }) => ({
        option: name,
        holders: [
          checker.getNonNullableType(given).symbol?.name,
          Object(declarations![0].parent).name?.text,
        ],
      }));
  });
}

/** Each export and each of its members, by the name of its heading. */
function functionsOf(file: string): [string, ts.Type][] {
  const module = checker.getSymbolAtLocation(program.getSourceFile(ROOT + file)!);
  return (module ? checker.getExportsOfModule(module) : []).flatMap((alias) => {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const type = symbol.flags & ts.SymbolFlags.Value
      ? checker.getTypeOfSymbol(symbol)
      : checker.getDeclaredTypeOfSymbol(symbol);
    const members = type.getProperties().filter(isOurs)
      .map((member): [string, ts.Type] => [
        `${alias.name}.${member.name}`,
        checker.getTypeOfSymbol(member),
      ]);
    return [[alias.name, type], ...members];
  });
}

Deno.test("every option of every export has an entry in the reference, or a link to one", async () => {
  const missing = new Set<string>();
  let found = 0;
  for (const file of files) {
    const page = await reference(file, file);
    const sections = page.split(/^(?=#+ `)/m);
    for (const [name, type] of functionsOf(file)) {
      const own = sections.find((section) => /^#+ `([^`]*)`/.exec(section)?.[1] === name) ?? "";
      for (const { option, holders } of optionsOf(type)) {
        // The options of a type that is exported are listed under that type.
        const places = [
          `# \`${name}: ${option}\``,
          ...holders.map((holder) => `# \`${holder}.${option}\``),
        ];
        const isListed = places.some((heading) => page.includes(heading)) ||
          own.includes(`[\`${option}\`](#`);
        if (isListed) found++;
        else missing.add(`${name}: ${option}`);
      }
    }
  }
  deepEqual([...missing], []);
  ok(found > 150);
});
