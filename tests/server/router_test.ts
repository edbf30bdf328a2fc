import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createApp, group, json, route, text } from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";

const echo = (pattern: string) =>
  route(pattern as "GET /", ({ params }) => json({ pattern, params }));

/** `Aa` and `BB` have the same hash in the router's table. */
const word = fc.constantFrom("a", "b", "Aa", "BB", "AaBB", "BBAa", "constructor", "é");
const pattern = fc.tuple(
  fc.constantFrom("GET", "POST", "ALL"),
  fc.array(fc.oneof(word, fc.constant(":")), { maxLength: 3 }),
  fc.constantFrom([], [], [""], ["*rest"]),
).map(([method, parts, end]) =>
  `${method} /${[...parts.map((part, at) => part === ":" ? `:p${at}` : part), ...end].join("/")}`
);

/** The rule, written with no tree: of the patterns that match, the most specific from the left. */
function expected(patterns: string[], method: string, parts: string[]) {
  return patterns.flatMap((pattern) => {
    const [verb, path] = pattern.split(" ");
    const wanted = path.slice(1).split("/");
    const params: Record<string, string> = {};
    const open = wanted.at(-1) === "*rest";
    if (open ? parts.length < wanted.length : parts.length !== wanted.length) return [];
    let rank = "";
    for (const [at, part] of wanted.entries()) {
      if (part === "*rest") params.rest = parts.slice(at).join("/");
      else if (part[0] === ":" && parts[at] !== "") params[part.slice(1)] = parts[at];
      else if (part !== parts[at]) return [];
      rank += part === "*rest" ? 2 : part[0] === ":" ? 1 : 0;
    }
    return verb === method || verb === "ALL"
      ? [{ rank: rank + (verb === "ALL" ? 1 : 0), found: { pattern, params } }]
      : [];
  }).sort((a, b) => a.rank < b.rank ? -1 : 1)[0]?.found;
}

Deno.test("the most specific route matches, whatever else is registered and in any order", async () => {
  const path = fc.tuple(fc.array(word, { maxLength: 4 }), fc.boolean())
    .map(([parts, slash]) => slash || parts.length === 0 ? [...parts, ""] : parts);
  const request = fc.tuple(fc.constantFrom("GET", "POST"), path);
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(pattern, { minLength: 5, maxLength: 40, size: "max" }),
      fc.array(request, { minLength: 10 }),
      async (patterns, requests) => {
        const app = createApp({ routes: patterns.map(echo) });
        for (const [method, parts] of requests) {
          const response = await call(app, `${method} /${parts.join("/")}`);
          const found = expected(patterns, method, parts);
          const other = expected(patterns, method === "GET" ? "POST" : "GET", parts);
          assert.equal(response.status, found ? 200 : other ? 405 : 404);
          if (found) assert.deepEqual(await response.json(), found);
        }
      },
    ),
    { seed: 3, numRuns: 150 },
  );
});

Deno.test("href builds a URL that gives the route back its params and query", async () => {
  const show = route(
    "GET /ü ber/:id/*rest",
    ({ params, query }) => json([params.id, params.rest, query.getAll("q")]),
  );
  const app = createApp({ routes: [group("/v 1", [], [show])] });
  const tricky = fc.constantFrom(..."%/\\.?#+ &=;é😀\n\0", "%2F", "%25", "..");
  const any = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: tricky }));
  const segment = any.filter((value) => !["", ".", ".."].includes(value));
  const rest = fc.array(segment.filter((value) => !value.includes("/")), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(segment, rest, fc.array(any, { maxLength: 2 }), async (id, parts, q) => {
      const href = show.href({ id, rest: parts.join("/") }, { q, none: undefined });
      assert.match(href, /^[!-~]+$/);
      assert.deepEqual(await (await call(app, `GET ${href}`)).json(), [id, parts.join("/"), q]);
    }),
    { seed: 4, numRuns: 400 },
  );
});

Deno.test("href refuses a value that would lead somewhere else", () => {
  const show = route("GET /:id/*rest", () => text(""));
  for (const id of ["", ".", "..", "\ud800", NaN]) {
    assert.throws(() => show.href({ id, rest: "" }), /no URL carries .* as "id"/);
  }
  for (const rest of ["a/../b", "/evil.example", "a//b"]) {
    assert.throws(() => show.href({ id: 1, rest }), /as "rest"/);
  }
});

Deno.test("a link made before its group's prefix was known stops start-up", () => {
  const early = route("GET /a", () => text(""));
  early.href();
  assert.throws(() => createApp({ routes: [group("/g", [], [early])] }), /called before createApp/);
});

Deno.test("a malformed or duplicate pattern stops start-up, and says why", () => {
  const malformed = {
    "GET /a/:": /has no name/,
    "GET /:a/:a": /appears twice/,
    "GET /*a/b": /last segment/,
    "GET /a//b": /doubled slash/,
    "GET /a?b": /no query/,
    "GET /100%": /write %25/,
    "GET /a/%2e%2e": /dot segment/,
    "get /a": /method is not one of/,
    "/a": /a method, a space and a path/,
  };
  for (const [pattern, reason] of Object.entries(malformed)) {
    assert.throws(() => echo(pattern), reason);
  }
  for (const twins of [["GET /:a", "GET /:b"], ["GET /é", "GET /%c3%a9"], ["ALL /*a", "ALL /*b"]]) {
    assert.throws(() => createApp({ routes: twins.map(echo) }), /matches the same requests/);
  }
});

Deno.test("groups nest, and a group's / is its own path", async () => {
  const index = route("GET /", ({ route }) => text(route!));
  const app = createApp({
    routes: [group("/a/", [], [group("", [], [group("/b", [], [index])])])],
  });
  assert.equal(await answer(app, `GET ${index.href()}`), "200 /a/b");
  assert.equal((await call(app, "GET /a/b/")).status, 404);
});
