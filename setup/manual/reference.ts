/** The API reference of one entry point, as Markdown. */
import { masked } from "../source.ts";
import {
  type Declaration,
  type Documented,
  exportsOf,
  fieldsOf,
  lookUp,
  moduleAt,
  optionTypesOf,
  withoutComments,
} from "./declarations.ts";

const withoutTags = (doc: string) =>
  doc.replace(/^@(?:module|example|internal)\b ?/gm, "")
    .replace(/\{@link(?:code)? ([^}]+)\}/g, "`$1`")
    .replace(/^@(\w+) /gm, "\n**$1** ").trim();

/**
 * The types that hold an export's operations or options. They are not exported themselves, so
 * their members are listed under the export.
 */
async function hiddenParts(
  owner: Documented,
  isPublic: (name: string) => boolean,
  seen: Set<string>,
): Promise<Declaration[]> {
  const { file, signature } = owner;
  const bare = masked(signature);
  const names = [
    ...bare.matchAll(/\b\w*(?:Options|Operations|Members|Makers|Config|Settings|Policy)\b(?!\[)/g),
    ...bare.matchAll(/(?<=^(?:const \w+:|interface .* extends) (?:\w+ & )*)\w+/g),
    ...optionTypesOf(owner).flatMap((type) => [...masked(type).matchAll(/(?<=^ |& )\w+/g)]),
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

/** The options that `owner` takes, whether their type has a name or is written in its signature. */
function optionsOf(
  owner: Documented,
  parts: readonly Declaration[],
): Documented[] {
  const types = optionTypesOf(owner);
  const picked = /\bPick<\w+, ([^>]*)>/.exec(types.join())?.[1];
  const omitted = /\bOmit<\w+, ([^>]*)>/.exec(owner.signature)?.[1];
  const named = parts.flatMap(({ members }) => members)
    .filter(({ name }) => picked?.includes(`"${name}"`) ?? !omitted?.includes(`"${name}"`));
  const written = types.flatMap((type) => fieldsOf(type, owner.file))
    .map((option) => ({ ...option, doc: option.doc || sentencesOn(option.name, owner.doc) }));
  return [...named, ...written];
}

/** What a function's comment says of an option that has no comment of its own. */
function sentencesOn(name: string, doc: string): string {
  const [prose] = doc.split("```");
  return prose.split(/(?<=\.)\s+/).filter((sentence) => sentence.includes(`\`${name}\``)).join(" ");
}

/** The members of one export. Options that several of them take are listed under the first. */
class Members {
  readonly all: Documented[] = [];
  /** The first member to take each option, by the option's file, signature and comment. */
  readonly #owners = new Map<string, string>();

  add(member: Documented, options: readonly Documented[]): void {
    const fresh: Documented[] = [];
    const links = new Set<string>();
    for (const option of options) {
      const key = [option.file, option.signature, option.doc].join();
      const first = this.#owners.get(key) ?? member.name;
      this.#owners.set(key, first);
      if (first === member.name) fresh.push({ ...option, name: `${member.name}: ${option.name}` });
      else links.add(`[\`${option.name}\`](#${slugOf(`${first}: ${option.name}`)})`);
    }
    const doc = links.size === 0
      ? member.doc
      : `${member.doc}\n\nOptions: ${[...links].join(", ")}.`;
    const signature = fresh.length > 0 ? withoutComments(member.signature) : member.signature;
    this.all.push({ ...member, doc, signature }, ...fresh);
  }
}

/** Exports such as `Seq` and `seq` differ only by case, so an anchor keeps it. */
export const slugOf = (heading: string) => heading.replace(/[^\w.-]+/g, "-");

/** An export, then its members as `Async.retry`, and the options of either as `cors: origins`. */
async function entriesOf(
  name: string,
  same: readonly Declaration[],
  isPublic: (name: string) => boolean,
): Promise<string[]> {
  const seen = new Set<string>();
  const shown: Documented[] = [...same];
  const members = new Members();
  for (const declaration of same) {
    const parts = await hiddenParts(declaration, isPublic, seen);
    // A part's own signature is of use only if it has members with no comment of their own.
    const rest = parts.filter(({ signature }) => !signature.endsWith("{ … }"));
    shown.push(...rest.map((part) => ({ ...part, doc: "" })));
    const isFunction = declaration.kind === "function";
    const own = [...parts, declaration].flatMap((part) => part.members);
    const uncommented = (isFunction ? optionsOf(declaration, []) : [])
      .filter((option) => !own.some(({ name }) => name === option.name));
    for (const member of [...own, ...uncommented]) {
      const options = optionsOf(member, await hiddenParts(member, isPublic, new Set()));
      members.add({ ...member, name: name + (isFunction ? ": " : ".") + member.name }, options);
    }
  }
  return [entry("##", name, shown), ...byName(members.all).map((each) => entry("###", ...each))];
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
