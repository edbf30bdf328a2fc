import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  ok,
  strictEqual as equal,
} from "node:assert/strict";
import { Guest, PAGES, site, withoutTags } from "../support/site.ts";

const app = site({ TYPELANG_RATE_LIMIT: "10000" });
const AS_BROWSER = { headers: { accept: "text/html" } };
const open = (path: string) => new Guest().send(app, path, AS_BROWSER);

/** By the syntax tree: the names that a module imports, and those that the rest of it uses. */
function namesIn(source: string) {
  const names = { imported: new Set<string>(), used: new Set<string>() };
  const use = (node: Deno.lint.Identifier | Deno.lint.JSXIdentifier) => {
    const parent = node.parent as {
      type: string;
      key?: unknown;
      property?: unknown;
      value?: unknown;
    };
    const label = parent.property === node || parent.key === node && parent.value !== node;
    if (!label && !parent.type.startsWith("Import")) names.used.add(node.name);
  };
  const create = (): Deno.lint.LintVisitor => ({
    ImportDeclaration: ({ specifiers }) =>
      specifiers.forEach(({ local }) => names.imported.add(local.name)),
    Identifier: use,
    JSXIdentifier: use,
  });
  Deno.lint.runPlugin({ name: "names", rules: { names: { create } } }, "listing.tsx", source);
  return names;
}

Deno.test("every page is a whole document with one heading, under a strict policy", async () => {
  const titles = new Set<string>();
  for (const path of PAGES) {
    const { status, headers, markup } = await open(path);
    equal(status, 200, path);
    match(headers.get("content-security-policy")!, /^default-src 'self';/);
    match(markup, /^<!doctype html>/);
    equal(markup.match(/<h1/g)?.length, 1, path);
    doesNotMatch(markup, / style="|<style|<script>|src="(https?:)?\/\//, path);
    titles.add(/<title>(.*?)<\/title>/.exec(markup)![1]);
  }
  equal(titles.size, PAGES.length);
});

Deno.test("every link, anchor and asset leads somewhere, and every page is linked to", async () => {
  const statuses = new Map<string, number>();
  for (const path of PAGES) {
    const { markup } = await open(path);
    for (const [_, target] of markup.matchAll(/ (?:href|src)="([/#][^"]*)"/g)) {
      if (target[0] === "#") ok(markup.includes(` id="${target.slice(1)}"`), `${path}${target}`);
      else if (!statuses.has(target)) statuses.set(target, (await open(target)).status);
    }
  }
  for (const path of PAGES) ok(statuses.has(path), path);
  for (const [target, status] of statuses) equal(status, /vault$/.test(target) ? 401 : 200, target);
});

Deno.test("each listing is in the file that it names to the letter, under the imports that it uses", async () => {
  const listing = /<figcaption>([^<]*\/[^<]*\.tsx?)<\/figcaption><pre[^>]*>(.*?)<\/pre>/gs;
  for (const path of PAGES.filter((path) => !/^\/(?:demos$|docs)/.test(path))) {
    const found = [...(await open(path)).markup.matchAll(listing)];
    ok(found.length > 0, path);
    for (const [_, file, code] of found) {
      const source = await Deno.readTextFile(new URL(`../../${file}`, import.meta.url));
      match(code, /<span class="keyword">/);
      const shown = withoutTags(code);
      for (const part of shown.split("\n\n").slice(shown.startsWith("import ") ? 1 : 0)) {
        ok(source.includes(part), part);
      }
      const { imported, used } = namesIn(shown);
      deepEqual(imported, namesIn(source).imported.intersection(used), `${path}: ${file}`);
    }
  }
});

Deno.test("the guides print what their samples yield", async () => {
  for (
    const [guide, yielded] of [
      ["basics", '{ result: 72, logs: ["60 plus 12 tax", "a bulk order"] }'],
      ["basics", '["mugs-half-price", "café-crème"]'],
      ["basics", '{ tag: "Paid", change: 8 }'],
      ["effects", '"close Oslo: Cancelled", "close Lima: Success"'],
      ["effects", '"asking at 0 ms", "asking at 1500 ms", "asking at 3500 ms"'],
      ["handlers", '{ result: { tag: "Ok", value: "Middlemarch" }, logs: ["looked up 1"] }'],
      ["subset", '{ result: { tag: "Ok", value: 3 }, logs: ["using ALLDAY"] }'],
      ["htmx", 'htmx: "<p>Nine to five</p>"'],
      ["htmx", "<body><p>Nine to five</p></body>"],
      ["server", '["200 <h2>Middlemarch</h2>", "404 No book has the ISBN 2"]'],
    ]
  ) ok((await open(`/learn/${guide}`)).text.includes(yielded), yielded);
});

Deno.test("the typelang side of all six comparisons runs", async () => {
  for (
    const [id, result] of Object.entries({
      state: /Ok 2 .*count is 1 count is 2/,
      branching: /Err \{ tag: "ChannelClosed" \}.*following \/beta\/7/,
      async: /Ok \{ user: "user", posts: "posts", stats: "stats" \}/,
      errors: /Err \{ tag: "ParseError"/,
      testing: /Ok "Hello, Ada".*found Ada/,
      structure: /Ok 60 .*Order A7 comes to 60/,
    })
  ) match((await new Guest().part(app, `/comparison/${id}/run`, {})).text, result);
});

Deno.test("the home page's form runs the route beside it, and shows what it did", async () => {
  const order = async (mugs: string) => await new Guest().part(app, "/order", { mugs });
  match(
    (await order("2")).text,
    /You paid €24\. Your receipt is (R-\d+)\..*Stock.reserve \(2\): 24.*Payments.charge \(24\): "\1".*sold 2/,
  );
  const soldOut = await order("6");
  equal(soldOut.status, 409);
  match(soldOut.text, /Only 5 mugs are left.*Stock.reserve.*failed/);
  doesNotMatch(soldOut.text, /Payments/);
  for (const mugs of ["0", "1.5", "many", ""]) equal((await order(mugs)).status, 422, mugs);
});

Deno.test("without JavaScript, an order's reply stands in the home page", async () => {
  for (const [mugs, reply] of [["1", /You paid €12/], ["9", /Only 5 mugs/]] as const) {
    const init = { ...AS_BROWSER, method: "POST", body: new URLSearchParams({ mugs }) };
    const { markup } = await new Guest().send(app, "/order", init);
    match(markup.split('id="receipt"')[1], reply);
    equal(markup.match(/<h1/g)?.length, 1);
  }
  equal((await open("/order")).headers.get("location"), "/");
});

Deno.test("the retry timeline tells work, back-off and timeout apart", async () => {
  const { text } = await new Guest().run(app, "retry", { badAttempts: "1", delayMs: "30" });
  deepEqual(
    [...text.matchAll(/(\S+) Async.sleep \((\d+)\) (\d+ ms|cancelled|timed out|not reached)/g)]
      .map(([_, role, ms, end]) => `${role} ${ms} ${end.replace(/\d+ ms/, "done")}`),
    [
      "timeout 200 timed out",
      "work 60000 cancelled",
      "back-off 30 done",
      "timeout 200 not reached",
      "work 80 done",
    ],
  );
});

Deno.test("in the retry timeline, only a wait is a back-off or is not reached", async () => {
  for (const trouble of ["hangs", "fails"]) {
    const form = {
      trouble,
      retries: "1",
      timeoutMs: trouble === "hangs" ? "10" : "400",
      delayMs: "1",
    };
    const { text } = await new Guest().run(app, "retry", form);
    deepEqual(text.match(/back-off \S+/g), ["back-off Async.sleep"]);
    doesNotMatch(text, /\}\) not reached/);
  }
});

Deno.test("an unknown page, guide, demo or comparison is a 404 page", async () => {
  for (const path of ["/nope", "/learn/nope", "/demos/nope", "/demos/retry/nope", "/static/no"]) {
    const { status, markup } = await open(path);
    equal(status, 404, path);
    match(markup, /<h1>Not Found<\/h1>/);
  }
  equal((await new Guest().part(app, "/comparison/nope/run", {})).status, 404);
  equal((await new Guest().run(app, "nope")).status, 404);
});

Deno.test("the address that a form posts to can be opened, and leads to its page", async () => {
  equal((await open("/demos/retry/run")).headers.get("location"), "/demos/retry");
  equal((await open("/comparison/state/run")).headers.get("location"), "/comparison");
});

Deno.test("a slash at the end of an address is forgiven, and never leads off the site", async () => {
  for (const path of PAGES.slice(1)) equal((await open(`${path}/`)).headers.get("location"), path);
  equal((await open("//example.com/")).status, 404);
});

Deno.test("HEAD says of a personal page what GET does", async () => {
  const { headers } = await new Guest().send(app, "/", { method: "HEAD" });
  equal(headers.get("cache-control"), (await open("/")).headers.get("cache-control"));
});

Deno.test("htmx 4 is served from its package", async () => {
  const { markup, headers } = await open("/static/htmx.min.js");
  match(headers.get("content-type")!, /javascript/);
  match(markup, /"4\.0\.1"/);
});

Deno.test("the rate limit spares the health check and the assets", async () => {
  const limited = site({ TYPELANG_RATE_LIMIT: "1" });
  const status = async (path: string) => (await new Guest().send(limited, path)).status;
  equal(await status("/"), 200);
  equal(await status("/"), 429);
  equal(await status("/health"), 200);
  equal(await status("/static/base.css"), 200);
});

Deno.test("a form on another origin cannot run a demo", async () => {
  const init = { method: "POST", headers: { "sec-fetch-site": "cross-site" } };
  equal((await new Guest().send(app, "/demos/workflow/run", init)).status, 403);
});

Deno.test("behind a trusted proxy, clients are counted apart and cookies are Secure", async () => {
  const proxied = site({ TYPELANG_TRUSTED_PROXIES: "1", TYPELANG_RATE_LIMIT: "1" });
  const from = (client: string) =>
    new Guest().send(proxied, "/", {
      headers: { "x-forwarded-for": client, "x-forwarded-proto": "https" },
    });
  match((await from("192.0.2.1")).headers.get("set-cookie")!, /; Secure/);
  equal((await from("192.0.2.2")).status, 200);
  equal((await from("192.0.2.1")).status, 429);
});
