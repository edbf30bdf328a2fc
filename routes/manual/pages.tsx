import { Exception, fn } from "@typelang/core";
import { html, redirect, route, text } from "@typelang/core/server";
import { ContentsPage, Hits, ManualPage, type Search, SearchPage } from "../../partials/manual.tsx";
import { DESCRIPTION } from "../../partials/shell.tsx";
import { Manual } from "./manual.ts";

/** A search reads this many characters of its query. */
const QUERY_LENGTH = 100;

export const manualIndex = route("GET /docs", function* () {
  const chapters = yield* Manual.contents();
  return html(<ContentsPage chapters={chapters} search={searchBox("")} />, { title: "Manual" });
});

const search = route("GET /docs/search", function* ({ query, htmx }) {
  const words = (query.get("q") ?? "").trim().slice(0, QUERY_LENGTH);
  const hits = words !== "" && <Hits query={words} hits={yield* Manual.search(words)} />;
  return htmx.partial ? <>{hits}</> : html(
    <SearchPage chapters={yield* Manual.contents()} search={searchBox(words)}>{hits}</SearchPage>,
    { title: "Search the manual" },
  );
});

const searchBox = (query: string): Search => ({
  action: search.href(),
  query,
  maxLength: QUERY_LENGTH,
});

const notFound = Exception.fail({ tag: "NotFound" });

const asMarkdown = fn(function* (name: string) {
  return text((yield* Manual.markdown(name)) ?? (yield* notFound));
});

const asPage = fn(function* (name: string) {
  const page = (yield* Manual.page(name)) ?? (yield* notFound);
  const chapters = yield* Manual.contents();
  return html(<ManualPage page={page} chapters={chapters} search={searchBox("")} />, {
    title: `${page.title} · Manual`,
  });
});

export const manualPage = route(
  "GET /docs/*name",
  ({ params: { name } }) => name.endsWith(".md") ? asMarkdown(name.slice(0, -3)) : asPage(name),
);

const reference = route("GET /docs/api", () => redirect(manualPage.href({ name: "api/core" })));

/** The format is that of https://llmstxt.org: a summary, then lists of links to Markdown. */
export const llms = route("GET /llms.txt", function* ({ url }) {
  const chapters = (yield* Manual.contents()).map(({ title, entries }) =>
    `## ${title}\n\n${
      entries.map(({ title, href, summary }) => `- [${title}](${url.origin}${href}.md): ${summary}`)
        .join("\n")
    }`
  );
  return text(`${["# typelang", `> ${DESCRIPTION}`, ...chapters].join("\n\n")}\n`);
});

export const manualRoutes = [manualIndex, search, reference, manualPage, llms];
