/**
 * What a module exports, read from its formatted source. A request cannot run `deno doc`, and a
 * saved copy of its output would go stale, so a test holds this to what `deno doc` reports.
 */
import { masked, readSource, remembered, resolve, specifiersOf, statementsOf } from "../source.ts";

export interface Documented {
  readonly name: string;
  readonly doc: string;
  readonly signature: string;
  readonly file: string;
}

export interface Declaration extends Documented {
  readonly kind: string;
  readonly exported: boolean;
  readonly members: readonly Documented[];
}

const DOC = /^\s*\/\*\*([^]*?)\*\/\n/;

/** Takes the doc comment off the front of `text`, along with any other comments there. */
function splitDoc(text: string): [doc: string, code: string] {
  const start = masked(text).search(/\S/);
  const comments = text.slice(0, start);
  const last = DOC.exec(comments.slice(comments.search(/^ *\/\*\*(?![^]*^ *\/\*\*)/m)))?.[1] ?? "";
  return [last.replace(/^ *\* ?/gm, "").trim(), text.slice(start)];
}

/** The positions in `code` that are outside all brackets, comments and strings. */
function* outermost(code: string): Generator<number> {
  const bare = masked(code).replaceAll("=>", "  ");
  let depth = 0;
  for (let at = 0; at < bare.length; at++) {
    if (")]}>".includes(bare[at])) depth--;
    if (depth === 0 && bare[at] !== " ") yield at;
    if ("([{<".includes(bare[at])) depth++;
  }
}

/** A function up to its body, or a constant up to its value. */
function headOf(code: string): string {
  for (const at of outermost(code)) {
    // A brace after these opens a type. After anything else it opens the body.
    const body = code[at] === "{" && !/(?:[:&|?]|=>|\bextends|\bis)\s*$/.test(code.slice(0, at));
    if (body || code[at] === "=" || code[at] === ";") return code.slice(0, at).trim();
  }
  return code.trim();
}

const MEMBER = /^( {2}| {4})\/\*\*/m;

/** The documented members of a class, an interface or an object type, with their overloads. */
function membersOf(code: string, file: string): Documented[] {
  const indent = MEMBER.exec(code)?.[1];
  if (indent === undefined) return [];
  return code.split(new RegExp(`^(?=${indent}/\\*\\*)`, "m")).slice(1).flatMap((text) => {
    const [doc, rest] = splitDoc(text.replaceAll(`\n${indent}`, "\n").trimStart());
    const name = /^(?:(?:readonly|static|declare|override|get|async) )*(\w+|"[^"]+")(?:[?(<:]| =)/
      .exec(rest)?.[1];
    if (name === undefined || /@internal/.test(doc)) return [];
    const [first, ...others] = rest.split(/(?<=;)\n(?=[^\s})\]>])/);
    const overloads = others.filter((other) => new RegExp(`^${name}[(<]`).test(other));
    return [{ name, doc, file, signature: [first, ...overloads].map(headOf).join("\n") }];
  });
}

/** `code` cut at each of `separators` that stands outside all brackets. */
function cut(code: string, separators: string): string[] {
  const ends = [...outermost(code)].filter((at) => separators.includes(code[at]));
  return [-1, ...ends].map((from, index) => code.slice(from + 1, ends[index]))
    .filter((piece) => piece.trim() !== "");
}

/** What each outermost pair of `brackets` holds. */
function within(code: string, [open, close]: string): string[] {
  const marks = [...outermost(code)];
  return marks.flatMap((at, index) =>
    code[at] === open && code[marks[index + 1]] === close
      ? code.slice(at + 1, marks[index + 1])
      : []
  );
}

/** The types of a function's parameters that hold options: those so named, or destructured. */
export function optionTypesOf({ signature }: Documented): string[] {
  return within(signature, "()").flatMap((list) => cut(list, ",")).flatMap((parameter) => {
    const [name, ...type] = cut(splitDoc(parameter)[1], ":");
    return /^(?:options|filter|policy|parts|props|\{)/.test(name) ? type.join(":") : [];
  });
}

/** The fields of the object types that are written out in `type`, with a comment or without. */
export function fieldsOf(type: string, file: string): Documented[] {
  return within(type, "{}").flatMap((body) => cut(body, ";")).flatMap((field) => {
    const indent = /^\n( *)/.exec(field)?.[1] ?? "";
    const [doc, signature] = splitDoc(field.replaceAll(`\n${indent}`, "\n").trim());
    const name = /^(?:readonly )?(\w+)[?:(<]/.exec(signature)?.[1];
    return name === undefined || /@internal/.test(doc) ? [] : { name, doc, signature, file };
  });
}

const INTERNAL_MEMBER = /^( +)\/\*\*(?:(?!\*\/)[^])*@internal[^]*?\*\/\n[^]*?^\1\S.*;\n/gm;

export const withoutComments = (code: string) =>
  code.replace(/^ *(?:\/\*[^]*?\*\/|\/\/.*)\n/gm, "");

/** Documented members are listed one by one, so a signature keeps only the others. */
function withoutMembers(code: string): string {
  const rest = code.replace(
    /^ {2}\/\*\*(?:(?!\*\/)[^])*\*\/\n(?= {2}[\w"])[^]*?^ {2}\S.*;\n/gm,
    "",
  );
  return rest === code ? code : rest.replace(/^\}/m, "  …\n}").replace("{\n  …\n}", "{ … }");
}

function declarationsIn(source: string, file: string): Declaration[] {
  const statements = statementsOf(source).filter(({ kind }) => !/^(?:import|default|)$/.test(kind));
  return statements.flatMap(({ text, kind, name }, index) => {
    const [doc, whole] = splitDoc(text);
    const code = whole.replace(/^export /, "").replace(INTERNAL_MEMBER, "").trim();
    const overloaded = kind === "function" && statements[index - 1]?.kind === kind &&
      statements[index - 1].name === name;
    if (overloaded && !code.endsWith(";")) return [];
    const head = /^(?:type|interface|namespace)$/.test(kind) ? code : headOf(code);
    const members = membersOf(kind === "class" ? code : head, file);
    const signature = kind === "const" || kind === "interface"
      ? withoutMembers(head)
      : members.length > 0
      ? withoutComments(head)
      : head;
    return [{ file, kind, name, doc, signature, members, exported: whole.startsWith("export ") }];
  });
}

interface Module {
  readonly doc: string;
  readonly own: readonly Declaration[];
  /** Names that come from other files, by `import` or by `export`. */
  readonly links: readonly {
    readonly exported: boolean;
    readonly name: string;
    readonly original: string;
    readonly file: string;
    readonly doc: string;
  }[];
}

const LINK = /^(import|export) (?:type )?(\{[^}]*\}|\* as \w+|default \w+)(?: from "(.*)")?;/;

export const moduleAt = remembered(async (file): Promise<Module> => {
  const source = await readSource(file);
  const links = statementsOf(source).flatMap(({ text }) => {
    const [doc, code] = splitDoc(text);
    const [_, verb, names, from] = LINK.exec(code) ?? [];
    if (verb === undefined || from?.startsWith(".") === false) return [];
    const specifiers = names.startsWith("{")
      ? specifiersOf(names)
      : [names.replace(/^default (\w+)/, "$1 as default")];
    return specifiers.map((specifier) => {
      const [original, name = original] = specifier.replace(/^type /, "").split(" as ");
      return { exported: verb === "export", name, original, file: resolve(from ?? "", file), doc };
    });
  });
  for (const [_, from] of source.matchAll(/^export \* from "(.*)";/gm)) {
    const { links: passedOn } = await moduleAt(resolve(from, file));
    links.push(...passedOn.filter(({ exported }) => exported));
  }
  const doc = splitDoc(`${DOC.exec(source)?.[0] ?? ""}module`)[0];
  return { doc, own: declarationsIn(source, file), links };
});

/** The declarations that `name` stands for in `file`. A type and a value may share a name. */
export async function lookUp(file: string, name: string): Promise<Declaration[]> {
  const { own, links } = await moduleAt(file);
  const linked = await Promise.all(
    links.filter((link) => link.name === name).map(async (link): Promise<Declaration[]> => {
      if (link.original === "*") {
        return [{ ...link, kind: "namespace", signature: "", members: await exportsOf(link.file) }];
      }
      if (link.file === file && link.original === name) return [];
      return (await lookUp(link.file, link.original)).filter((each) =>
        each.exported || link.file === file
      ).map((each) => ({ ...each, name, exported: true }));
    }),
  );
  return [...own.filter((each) => each.name === name), ...linked.flat()];
}

export async function exportsOf(file: string): Promise<Declaration[]> {
  const { own, links } = await moduleAt(file);
  const names = new Set([...own, ...links].filter((each) => each.exported).map(({ name }) => name));
  const found = await Promise.all([...names].map((name) => lookUp(file, name)));
  return found.flat().filter(({ exported }) => exported);
}
