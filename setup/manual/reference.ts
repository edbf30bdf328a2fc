/** The API reference of one entry point, as Markdown. */
import { masked } from "../source.ts";
import { type Declaration, type Documented, exportsOf, lookUp, moduleAt } from "./declarations.ts";

const withoutTags = (doc: string) =>
  doc.replace(/^@(?:module|example|internal)\b ?/gm, "")
    .replace(/\{@link(?:code)? ([^}]+)\}/g, "`$1`")
    .replace(/^@(\w+) /gm, "\n**$1** ").trim();

/**
 * The types that hold an export's operations or options. They are not exported themselves, so
 * their members are listed under the export.
 */
async function hiddenParts(
  { file, signature }: Declaration,
  isPublic: (name: string) => boolean,
  seen: Set<string>,
): Promise<Declaration[]> {
  const bare = masked(signature);
  const names = [
    ...bare.matchAll(/\b\w*(?:Options|Operations|Members|Makers|Config|Settings)\b/g),
    ...bare.matchAll(/(?<=^(?:const \w+:|interface .* extends) (?:\w+ & )*)\w+/g),
  ].map(([name]) => name);
  const parts: Declaration[] = [];
  for (const name of names) {
    if (isPublic(name) || name === "Capability" || seen.has(name)) continue;
    seen.add(name);
    for (const part of await lookUp(file, name)) {
      if (part.kind !== "interface" && part.kind !== "type") continue;
      parts.push(part, ...await hiddenParts(part, isPublic, seen));
    }
  }
  return parts;
}

/** One heading for all that share a name, such as overloads, or a value and its type. */
function entry(heading: string, same: readonly Documented[]): string {
  const signatures = [...new Set(same.map(({ signature }) => signature))].filter(Boolean);
  const docs = new Set(same.map(({ doc }) => withoutTags(doc)).filter((doc) => doc !== ""));
  const code = signatures.length === 0
    ? []
    : ["```ts signature\n" + signatures.join("\n") + "\n```"];
  return [heading, ...code, ...docs].join("\n\n");
}

const byName = <A extends Documented>(all: readonly A[]) => [...Map.groupBy(all, (a) => a.name)];
const isType = ({ kind }: Declaration) => kind === "type" || kind === "interface";

export async function reference(specifier: string, file: string): Promise<string> {
  const exports = byName(await exportsOf(file)).sort(([a], [b]) => a.localeCompare(b, "en"));
  const isPublic = (name: string) => exports.some(([each]) => each === name);
  const entries = [`# ${specifier}`, withoutTags((await moduleAt(file)).doc)];
  for (const [name, found] of exports) {
    const same = found.toSorted((a, b) => +isType(a) - +isType(b));
    const seen = new Set<string>();
    const shown: Documented[] = [...same];
    const members: Documented[] = [];
    for (const declaration of same) {
      const parts = await hiddenParts(declaration, isPublic, seen);
      // A part's own signature is of use only if it has members with no comment of their own.
      const rest = parts.filter(({ signature }) => !signature.endsWith("{ … }"));
      shown.push(...rest.map((part) => ({ ...part, doc: "" })));
      // A function's members are those of what it takes.
      const prefix = name + (declaration.kind === "function" ? ": " : ".");
      for (const part of [...parts, declaration]) {
        members.push(...part.members.map((each) => ({ ...each, name: prefix + each.name })));
      }
    }
    entries.push(entry(`## \`${name}\``, shown));
    entries.push(...byName(members).map(([name, same]) => entry(`### \`${name}\``, same)));
  }
  return `${entries.join("\n\n")}\n`;
}
