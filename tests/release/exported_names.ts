import { join } from "node:path";
import ts from "typescript";

const { Alias, Enum, Module, Type, Value, Variable } = ts.SymbolFlags;

/**
 * Every name that a program can reach through the package in `folder`, as in `value ./store Store`
 * or `type ./schema Schema.Type`. The members of an exported object, such as `Async.sleep`, count.
 */
export function exportedNames(folder: string): Set<string> {
  const { exports } = JSON.parse(Deno.readTextFileSync(join(folder, "deno.json")));
  const entries = Object.entries<string>(exports).map(([name, file]) => [name, join(folder, file)]);
  const program = ts.createProgram(entries.map(([, file]) => file), {
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    strict: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const names = new Set<string>();

  const visit = (module: ts.Symbol, prefix: string) => {
    for (const exported of checker.getExportsOfModule(module)) {
      const name = prefix + exported.name;
      const symbol = exported.flags & Alias ? checker.getAliasedSymbol(exported) : exported;
      if (symbol.getJsDocTags().some((tag) => tag.name === "internal")) continue;
      if (symbol.flags & Type) names.add(`type ${name}`);
      if (symbol.flags & (Module | Enum)) visit(symbol, `${name}.`);
      if (!(symbol.flags & Value) || exported.declarations?.some(isTypeOnly)) continue;
      names.add(`value ${name}`);
      if (!(symbol.flags & Variable)) continue;
      for (const member of checker.getTypeOfSymbol(symbol).getProperties()) {
        // The compiler gives a member whose key is a symbol a made-up name.
        if (!member.name.startsWith("__@")) names.add(`value ${name}.${member.name}`);
      }
    }
  };
  for (const [name, file] of entries) {
    const source = program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`Cannot list the exports of ${file}: it is not a module`);
    visit(module, `${name} `);
  }
  return names;
}

const isTypeOnly = (node: ts.Node) => ts.isTypeOnlyImportOrExportDeclaration(node);
