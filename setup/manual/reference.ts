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
  { file, signature }: Documented,
  isPublic: (name: string) => boolean,
  seen: Set<string>,
): Promise<Declaration[]> {
  const bare = masked(signature);
  const names = [
    ...bare.matchAll(/\b\w*(?:Options|Operations|Members|Makers|Config|Settings|Policy)\b/g),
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
function entry(level: "##" | "###", name: string, same: readonly Documented[]): string {
  const distinct = (texts: string[]) => [...new Set(texts)].filter((text) => text !== "");
  const signatures = distinct(same.map(({ signature }) => signature)).join("\n");
  const docs = distinct(same.map(({ doc }) => withoutTags(doc)));
  const code = signatures === "" ? [] : [`\`\`\`ts signature\n${signatures}\n\`\`\``];
  return [`${level} \`${name}\``, ...docs, ...code].join("\n\n");
}

const byName = <A extends Documented>(all: readonly A[]) => [...Map.groupBy(all, (a) => a.name)];
const isType = ({ kind }: Declaration) => kind === "type" || kind === "interface";
const under = (prefix: string, { members }: Declaration) =>
  members.map((member) => ({ ...member, name: prefix + member.name }));

/** An export, then its members as `Async.retry`, and the options of either as `cors: origins`. */
async function entriesOf(
  name: string,
  same: readonly Declaration[],
  isPublic: (name: string) => boolean,
): Promise<string[]> {
  const seen = new Set<string>();
  const shown: Documented[] = [...same];
  const members: Documented[] = [];
  for (const declaration of same) {
    const parts = await hiddenParts(declaration, isPublic, seen);
    // A part's own signature is of use only if it has members with no comment of their own.
    const rest = parts.filter(({ signature }) => !signature.endsWith("{ … }"));
    shown.push(...rest.map((part) => ({ ...part, doc: "" })));
    const prefix = name + (declaration.kind === "function" ? ": " : ".");
    for (const member of [...parts, declaration].flatMap((part) => under(prefix, part))) {
      const options = await hiddenParts(member, isPublic, seen);
      members.push(member, ...options.flatMap((part) => under(`${member.name}: `, part)));
    }
  }
  return [entry("##", name, shown), ...byName(members).map((each) => entry("###", ...each))];
}

export async function reference(specifier: string, file: string): Promise<string> {
  const exports = byName(await exportsOf(file)).sort(([a], [b]) => a.localeCompare(b, "en"));
  const isPublic = (name: string) => exports.some(([each]) => each === name);
  const entries = await Promise.all(
    exports.map(([name, same]) =>
      entriesOf(name, same.toSorted((a, b) => +isType(a) - +isType(b)), isPublic)
    ),
  );
  const summary = withoutTags((await moduleAt(file)).doc);
  return `${[`# ${specifier}`, summary, ...entries.flat()].join("\n\n")}\n`;
}
