/** Answers `Manual` from the repository's files. Each is read and rendered when first asked for. */
import { Manual } from "../../routes/manual/manual.ts";
import { manualPage } from "../../routes/manual/pages.tsx";
import { readSource, remembered, resolve } from "../source.ts";
import { type Listed, listedIn } from "./contents.ts";
import { moduleAt } from "./declarations.ts";
import { render } from "./markdown.tsx";
import { reference, slugOf } from "./reference.ts";
import { search } from "./search.ts";

const hrefOf = ({ name }: Listed) => manualPage.href({ name });
const isReference = ({ file }: Listed) => !file.endsWith(".md");

/** One page for each export of the package, summed up by its module's first sentence. */
async function entryPoints(): Promise<Listed[]> {
  const { name, exports } = JSON.parse(await readSource("deno.json"));
  return await Promise.all(
    Object.entries<string>(exports).map(async ([subpath, path]) => {
      const file = resolve(path, "");
      const { doc } = await moduleAt(file);
      return {
        name: `api/${subpath.slice(2) || "core"}`,
        file,
        title: name + subpath.slice(1),
        summary: doc.split(/\.(?:\s|$)/)[0].replaceAll("\n", " "),
        chapter: "API reference",
      };
    }),
  );
}

const listed = remembered(async () => {
  const all = [...listedIn(await readSource("README.md")), ...await entryPoints()];
  return new Map(all.map((page) => [page.name, page]));
});

const markdownOf = remembered(async (name) => {
  const page = (await listed()).get(name)!;
  return await (isReference(page) ? reference(page.title, page.file) : readSource(page.file));
});

const rendered = remembered(async (name) => {
  const pages = await listed();
  const page = pages.get(name)!;
  return render(await markdownOf(name), {
    href: hrefOf(page),
    slug: isReference(page) ? slugOf : undefined,
    locate(target) {
      const file = resolve(target, page.file);
      if (/^docs\/.*\.(?:png|svg|jpg|webp)$/.test(file)) return `/static/${file}`;
      const linked = pages.values().find((each) => each.file === file);
      return linked && hrefOf(linked) + target.replace(/^[^#]*/, "");
    },
  });
});

/** What a search looks through: each page of the manual, and the whole reference as one more. */
const sources = remembered(async () => {
  const groups = Map.groupBy((await listed()).values(), (page) => isReference(page) || page.name);
  return await Promise.all(
    groups.values().map(async (pages) =>
      (await Promise.all(pages.map(({ name }) => rendered(name)))).flatMap((page) => page.sections)
    ),
  );
});

/** A visitor's text is only ever looked up in the list, so it names no file and fills no cache. */
const ifListed = async <A>(name: string, read: (name: string) => Promise<A>) =>
  (await listed()).has(name) ? await read(name) : undefined;

export const manualFiles = Manual.handler({
  contents: async () =>
    [...Map.groupBy((await listed()).values(), ({ chapter }) => chapter)].map(([title, pages]) => ({
      title,
      entries: pages.map((page) => ({
        href: hrefOf(page),
        title: page.title,
        summary: page.summary,
      })),
    })),
  page: async (name) => (await ifListed(name, rendered))?.document,
  markdown: (name) => ifListed(name, markdownOf),
  search: async (query) => search(await sources(), query),
});
