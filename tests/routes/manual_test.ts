import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { posix } from "node:path";
import { lexer, walkTokens } from "marked";
import { listedIn } from "../../setup/manual/contents.ts";
import { search } from "../../setup/manual/search.ts";
import { readSource } from "../../setup/source.ts";
import { Guest, site, withoutTags } from "../support/site.ts";

const ROOT = new URL("../../", import.meta.url);
const app = site({ TYPELANG_RATE_LIMIT: "10000" });
const open = (path: string) => new Guest().send(app, path, { headers: { accept: "text/html" } });
const listed = listedIn(await readSource("README.md"));

const linksIn = (markup: string, pattern = /<a href="(\/docs\/[^"]*)"/g) =>
  [...markup.matchAll(pattern)].map((found) => found[1]);

const paths = [...new Set(linksIn((await open("/docs")).markup))];
const pages = new Map<string, string>();
for (const path of paths) pages.set(path, (await open(path)).markup);

Deno.test("the README lists every page of docs/ once, in a group", () => {
  const files = readdirSync(new URL("docs", ROOT), { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".md")).map((file) => `docs/${file.replaceAll("\\", "/")}`);
  const inDocs = listed.map(({ file }) => file).filter((file) => file.startsWith("docs/"));
  deepEqual(inDocs.toSorted(), files.toSorted());
  deepEqual(listed.filter(({ chapter }) => chapter === ""), []);
});

Deno.test("the navigation has the README's pages in its order, then the API reference", () => {
  const manual = listed.map(({ name }) => `/docs/${name}`);
  deepEqual(paths.slice(0, manual.length + 1), [...manual, "/docs/api/core"]);
  const sidebar = /<div class="unfolded">.*?<\/nav>/s.exec(pages.get("/docs/routing")!)![0];
  deepEqual(linksIn(sidebar), paths);
  match(sidebar, /"\/docs\/routing" aria-current="page"/);
});

Deno.test("every link and anchor in the manual and the README resolves", async () => {
  const broken: string[] = [];
  let followed = 0;
  for (const file of ["README.md", ...listed.map(({ file }) => file)]) {
    walkTokens(lexer(await readSource(file)), (token) => {
      if (token.type !== "link" && token.type !== "image" || /^\w+:/.test(token.href)) return;
      const [path, anchor] = token.href.split("#").map(decodeURIComponent);
      const target = path === "" ? file : posix.join(posix.dirname(file), path);
      const page = pages.get(`/docs/${listed.find((each) => each.file === target)?.name}`);
      const found = anchor && page
        ? page.includes(` id="${anchor}"`)
        : existsSync(new URL(target, ROOT));
      followed++;
      if (!found) broken.push(`${file}: ${token.href}`);
    });
  }
  deepEqual(broken, []);
  ok(followed > listed.length);
});

Deno.test("every page is whole, has no inline style or script, and links to real places", () => {
  for (const [path, markup] of pages) {
    equal(markup.match(/<h1/g)?.length, 1, path);
    doesNotMatch(markup, /<[^>]* style="|<style|<script>/, path);
    const ids = linksIn(markup, /<[^>]* id="([^"]*)"/g);
    deepEqual(ids.filter((id, at) => ids.indexOf(id) !== at), [], path);
    for (const link of linksIn(markup, /<a [^>]*?href="((?:#|\/docs\/)[^"]*)"/g)) {
      const [page, anchor] = link.split("#");
      const target = pages.get(page || path);
      ok(
        target !== undefined && (!anchor || target.includes(` id="${anchor}"`)),
        `${path}: ${link}`,
      );
    }
  }
});

Deno.test("every sample reaches its page to the letter, with a button to copy it", async () => {
  for (const { name, file } of listed) {
    const written: string[] = [];
    walkTokens(lexer(await readSource(file)), (token) => {
      if (token.type === "code") written.push(token.text);
    });
    const block = /<pre[^>]*>(.*?)<\/pre><button type="button" class="copy"/gs;
    deepEqual(
      linksIn(pages.get(`/docs/${name}`)!, block).map((code) => withoutTags(code)),
      written,
    );
  }
});

Deno.test("llms.txt links to the Markdown of every page", async () => {
  const { markup, headers } = await open("/llms.txt");
  match(headers.get("content-type")!, /^text\/plain/);
  match(markup, /^# typelang\n\n> .*\n\n## /);
  const links = linksIn(markup, /^- \[.*?\]\(http:\/\/localhost(.*?)\): \S/gm);
  deepEqual(links, paths.map((path) => `${path}.md`));
  for (const link of links) match((await open(link)).markup, /^# /, link);
  equal((await open("/docs/routing.md")).markup, await readSource("docs/routing.md"));
});

Deno.test("a name that is not in the manual is a 404, even if it is a file", async () => {
  for (const name of ["nope", "nope.md", "api/nope", "README.md", "constructor", "%00"]) {
    equal((await open(`/docs/${name}`)).status, 404, name);
  }
  equal((await open("/docs/routing/")).headers.get("location"), "/docs/routing");
  equal((await open("/docs/api")).headers.get("location"), "/docs/api/core");
  equal((await open("/docs/")).headers.get("location"), "/docs");
});

const find = (q: string) => new Guest().part(app, `/docs/search?${new URLSearchParams({ q })}`);

Deno.test("search finds pages and exports, however they are typed", async () => {
  for (
    const [query, first] of [
      ["routing", "/docs/routing"],
      ["  ＲＯＵＴＩＮＧ ", "/docs/routing"],
      ["createApp", "/docs/api/server#createApp"],
      ["async.retry()", "/docs/api/core#Async.retry"],
    ]
  ) equal(linksIn((await find(query)).markup)[0], first, query);
  ok(linksIn((await find("retry")).markup).some((link) => !link.startsWith("/docs/api/")));
  match((await find("cookies")).markup, /<mark>cookie<\/mark>/);
  match((await open("/docs/search?q=routing")).markup, /<h1>Search<\/h1>.*class="hits"/s);
});

Deno.test("search finds a word in its other forms, and written as two", async () => {
  const finds = (query: string, prose: string) =>
    search([[{ href: "/", page: "", title: "", prose, code: "" }]], query).length > 0;
  const pairs = [
    ["uploading", "An upload"],
    ["uploaded", "Uploads"],
    ["logging", "The log"],
    ["retries", "A retry"],
    ["retry", "It is retried"],
    ["cache", "Caching"],
    ["caching", "A cache"],
    ["rollback", "It rolls back"],
    ["rollbacks", "It is rolled back"],
    ["roll back", "A rollback"],
    ["login", "Once logged in"],
  ];
  deepEqual(pairs.filter(([query, prose]) => !finds(query, prose)), []);
  deepEqual([finds("string", "A stream"), finds("rollback", "Scroll backwards")], [false, false]);
  match((await find("uploading")).markup, /<mark>upload<\/mark>/i);
  match((await find("rollback")).markup, /<mark>roll\w* back<\/mark>/i);
});

Deno.test("the reference has each call of Http with its options, and no internal member", () => {
  const core = pages.get("/docs/api/core")!;
  for (const id of ["Http.get", "Http.delete", "Http.get-maxBytes", "Log.live-level"]) {
    ok(core.includes(` id="${id}"`), id);
  }
  match(core, /id="Http.post".*?href="[^"]*#Http.get-decode"/s);
  for (const [path, markup] of pages) {
    if (path.startsWith("/docs/api/")) doesNotMatch(markup, /@internal/, path);
  }
});

Deno.test("a query stays text, and one that finds nothing says so", async () => {
  for (const query of ["<i>zzqq</i>", "(zzqq[", "***", "日本語", "z".repeat(10_000)]) {
    const { status, markup, text } = await find(query);
    equal(status, 200);
    ok(text.includes(`Nothing matches “${query.slice(0, 100)}”`), text);
    doesNotMatch(markup, /<i>/);
  }
  equal((await find("")).markup, "");
});
