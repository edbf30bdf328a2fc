/** The lint rule has no types to go by, so its list of what makes a program is checked by them. */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { join } from "node:path";
import ts from "typescript";
import config from "../../deno.json" with { type: "json" };
import { unrun } from "../tools/lint/unrun.ts";
import { ROOT } from "../support/project.ts";

Deno.test("a call is reported for each export that always gives a program", () => {
  const files = Object.values(config.exports).map((file) => join(ROOT, file));
  const program = ts.createProgram(files, {
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    strict: true,
    types: [],
  });
  const checker = program.getTypeChecker();

  /** The calls that lead from a value to a program, such as `Async.timeout()()`. */
  const callsOf = (name: string, type: ts.Type, depth = 0): string[] => {
    if (type.getSymbol()?.name === "Program") return [name];
    const overloads = depth === 2 ? [] : type.getCallSignatures()
      .map((signature) => callsOf(`${name}()`, signature.getReturnType(), depth + 1));
    return overloads[0]?.filter((call) => overloads.every((each) => each.includes(call))) ?? [];
  };

  const calls = files.flatMap((file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
  ).flatMap((exported) => {
    const type = checker.getTypeOfSymbol(exported);
    const members = type.getProperties().flatMap((member) =>
      callsOf(`${exported.name}.${member.name}`, checker.getTypeOfSymbol(member))
    );
    return [...callsOf(exported.name, type), ...members];
  });
  ok(calls.includes("Sql.rows()") && calls.includes("Async.timeout()()"));

  const isMissed = (call: string) =>
    unrun(`import { ${/^\w+/.exec(call)} } from "@typelang/core"; ${call};`).length !== 1;
  deepEqual(calls.filter(isMissed), []);
});
