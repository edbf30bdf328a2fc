import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Validator } from "@seriousme/openapi-schema-validator";
import { z } from "zod";
import { Schema } from "@typelang/core/schema";
import {
  createApp,
  group,
  json,
  mount,
  openapi,
  route,
  type Routes,
  text,
} from "@typelang/core/server";
import { divide } from "../../server/routing/segment.ts";
import { answer, call } from "../support/apps.ts";

const echo = (path: string) =>
  route(`GET ${path}` as "GET /", ({ params }) => json({ path, params }));

async function match(paths: string[], path: string) {
  const response = await call(createApp({ routes: paths.map(echo) }), `GET ${path}`);
  return response.ok ? await response.json() : undefined;
}

Deno.test("constraints, partial segments and optional parameters take what they say", async () => {
  const cases: [string, string, Record<string, string>?][] = [
    ["/:id{[0-9]+}", "/%342", { id: "42" }],
    ["/:id{[0-9]+}", "/42x"],
    ["/:id{[0-9]+}", "/42%0A"],
    ["/:id{^\\d{2,3}$}/x", "/123/x", { id: "123" }],
    ["/:lang{en|de}", "/enx"],
    ["/:a{(x)(?:y)?}/:b{[^/]+}", "/xy/z", { a: "xy", b: "z" }],
    ["/:a{[^/]+}", "/x%2Fy"],
    ["/:a{.+}", "/x/y"],
    ["/:a{\\{.\\}}", "/%7Bx%7D", { a: "{x}" }],
    ["/:word{\\p{L}+}", "/請求書", { word: "請求書" }],
    ["/:name.json", "/a.b%2541.json", { name: "a.b%41" }],
    ["/:name.json", "/.json"],
    ["/:name.json", "/...json"],
    ["/:name.json", "/axjson"],
    ["/:name.:ext", "/a.tar.gz", { name: "a.tar", ext: "gz" }],
    ["/:id{\\d+}-:slug", "/7-my-2-cents", { id: "7", slug: "my-2-cents" }],
    ["/:day{\\d{4}-\\d\\d-\\d\\d}-:slug", "/2026-01-02-a-b", { day: "2026-01-02", slug: "a-b" }],
    ["/v:major{\\d+}/x", "/v2/x", { major: "2" }],
    ["/:job%3Acancel", "/7:cancel", { job: "7" }],
    ["/a/:id?", "/a", {}],
    ["/a/:id?", "/a/1", { id: "1" }],
    ["/a/:id?", "/a/"],
    ["/:id{\\d+}?", "/", {}],
    ["/:id{\\d+}?", "/x"],
    ["/a/:y?/:m?", "/a/2026", { y: "2026" }],
  ];
  for (const [pattern, path, params] of cases) {
    assert.deepEqual((await match([pattern], path))?.params, params, `${pattern} on ${path}`);
  }
});

Deno.test("a colon or a star inside a segment is still text", async () => {
  for (const path of ["/v1/items:batch", "/@:name", "/a*b", "/at-10:30"]) {
    assert.deepEqual(await match([path], path), { path, params: {} });
  }
  assert.equal(await match(["/@:name"], "/@ada"), undefined);
});

Deno.test("the narrowest pattern wins in any order, and a dead end is backed out of", async () => {
  const winners = {
    "/1.json": "/1.json",
    "/2.min.json": "/:a.min.json",
    "/2.json": "/:a{\\d+}.json",
    "/x.json": "/:a.json",
    "/2": "/:a{\\d+}",
    "/x": "/:a",
    "/2/edit": "/:a/edit",
    "/2/view": "/:b{\\d+}/view",
    "/2/else": "/*all",
  };
  for (const paths of [Object.values(winners), Object.values(winners).toReversed()]) {
    for (const [path, winner] of Object.entries(winners)) {
      assert.equal((await match(paths, path)).path, winner);
    }
    assert.deepEqual((await match(paths, "/2/else")).params, { all: "2/else" });
  }
});

Deno.test("a segment is divided as one greedy expression would divide it", () => {
  const piece = fc.tuple(
    fc.constantFrom(".+", "a+", "[ab]+", "[a-]+", "b"),
    fc.constantFrom("-", "--", "a"),
  );
  const segment = fc.string({ unit: fc.constantFrom(..."ab-"), maxLength: 9 });
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1, maxLength: 3 }), segment, (pieces, text) => {
      const texts = ["", ...pieces.slice(1).map(([, before]) => before), ""];
      const parameters = pieces.map(([source]) => ({
        name: "",
        constraint: RegExp(`^${source}$`),
      }));
      const whole = RegExp(`^${pieces.map(([source], at) => `${texts[at]}(${source})`).join("")}$`);
      assert.deepEqual(divide({ texts, parameters }, text), whole.exec(text)?.slice(1));
    }),
    { seed: 5, numRuns: 5_000 },
  );
});

Deno.test("no segment makes the router read more than a fixed amount", () => {
  for (const length of [50, 500, 60_000]) {
    let read = 0;
    const test = (value: string) => (read += value.length, !value.endsWith("!"));
    const parameters = Array(6).fill({ name: "", constraint: { test } });
    const texts = ["", ..."-----", ""];
    assert.equal(divide({ texts, parameters }, `${"-".repeat(length)}!`), undefined);
    assert.ok(read > 0 && read <= 200_000, `${read}`);
  }
});

Deno.test("a malformed pattern or prefix, or a pair that is alike, stops start-up", () => {
  const malformed = {
    "/:id{[0-9]+": /not closed/,
    "/:id{}": /is empty/,
    "/:id{(}": /Invalid regular expression/,
    "/:id{a)|(b}": /Invalid regular expression/,
    "/{id}": /is written :name/,
    "/:a{x}{y}": /is written :name/,
    "/:a:b": /no text parts "a"/,
    "/:a–b": /is not a name/,
    "/:a?/b": /only the last/,
    "/:a.json?": /takes a whole segment/,
    "/*a.json": /whole rest/,
    "/:a.:a": /appears twice/,
  };
  for (const [path, reason] of Object.entries(malformed)) assert.throws(() => echo(path), reason);
  for (const twins of [["/a", "/a/:id?"], ["/:a.json", "/:b.json"], ["/:a{x}", "/:b{x}?"]]) {
    assert.throws(() => createApp({ routes: twins.map(echo) }), /matches the same requests/);
  }
  for (const prefix of ["/*all", "/:a?"]) assert.throws(() => group(prefix, [], []), /no \*rest/);
  assert.throws(
    () => createApp({ routes: [group("/:a", [], [echo("/:a") as Routes])] }),
    /appears twice/,
  );
});

Deno.test("params and href are typed, and href makes only links that come back alike", () => {
  const post = route(
    "GET /at:noon/v:major{\\d{1,2}|a/:b}/:name.:ext/:page{\\d+}?",
    ({ params }) => {
      params satisfies { major: string; name: string; ext: string; page?: string };
      // @ts-expect-error: it may be absent
      params.page satisfies string;
      // @ts-expect-error: it is text
      params.noon;
      // @ts-expect-error: it is part of a constraint
      params.b;
      return text("");
    },
  );
  assert.equal(post.href({ major: 1, name: "a b.c", ext: "gz" }), "/at:noon/v1/a%20b.c.gz");
  assert.equal(post.href({ major: 1, name: "a", ext: "b", page: 0 }), "/at:noon/v1/a.b/0");
  assert.throws(() => post.href({ major: "x", name: "a", ext: "b" }), /"x" as "major"/);
  assert.throws(() => post.href({ major: 1, name: "a", ext: "tar.gz" }), /"tar.gz" as "ext"/);
  // @ts-expect-error: ext is missing
  assert.throws(() => post.href({ major: 1, name: "a" }), /undefined as "ext"/);

  const archive = route("GET /:year?/:month?", () => text(""));
  assert.deepEqual([archive.href(), archive.href({ year: 1 }, { q: 2 })], ["/", "/1?q=2"]);
  assert.throws(() => archive.href({ month: 1 }), /undefined as "year"/);
});

Deno.test("a group's parameters reach its routes, their links and its mounts", async () => {
  const InOrg = Schema.Struct({ org: Schema.Number });
  const repo = route("GET /repos/:repo", { params: InOrg }, ({ params }) => json(params));
  const byZod = route("GET /z", { params: z.object({ org: z.string() }) }, () => text(""));
  const app = createApp({
    routes: [
      group("/é/:org{\\d+}", [], [
        repo,
        byZod,
        route("GET /", ({ params }) => text(params.org)),
        group("/teams/:team", [], [
          route("GET /:id?", { hidden: true }, ({ params }) => {
            // @ts-expect-error: no group has it
            params.other;
            return text(params.org + params.team + params.id);
          }),
        ]),
        mount("/old/:v{[^/]+}", ({ url }) => new Response(url)),
      ]),
      group("/plain", [], [
        // @ts-expect-error: its group has none
        route("GET /", ({ params }) => text(params.org)),
        // @ts-expect-error: nor has one further in
        group("", [], [route("GET /a", { hidden: true }, ({ params }) => text(params.org))]),
      ]),
      // @ts-expect-error: it is outside the group
      route("GET /", ({ params }) => text(params.org)),
    ],
  });
  const link = repo.href({ org: 7, repo: "a b" });
  assert.equal(link, "/%C3%A9/7/repos/a%20b");
  assert.equal(byZod.href({ org: 7 }), "/%C3%A9/7/z");
  assert.equal(await answer(app, `GET ${link}`), '200 {"org":7,"repo":"a b"}');
  assert.equal(await answer(app, "GET /é/7"), "200 7");
  assert.equal(await answer(app, "GET /é/7/teams/x"), "200 7xundefined");
  assert.equal(await answer(app, "GET /é/12345/old/1/a//b"), "200 http://localhost/a//b");
  assert.equal((await call(app, "GET /é/x")).status, 404);
  // @ts-expect-error: it is outside the group, in a list of its own
  group("", [], [route("GET /", ({ params }) => text(params.org))]);
  // @ts-expect-error: org is missing
  assert.throws(() => repo.href({ repo: "a" }), /undefined as "org"/);
  assert.throws(() => createApp({ routes: [repo] }), /"org", which is not a parameter/);
});

Deno.test("OpenAPI describes each kind of parameter", async () => {
  const app = createApp({
    basePath: "/api",
    routes: [group("/orgs/:org", [], [
      route("GET /files/:name.json", () => text("")),
      route("GET /posts/:id{[0-9]+}?", { operationId: "posts" }, () => text("")),
    ])],
  });
  const document = JSON.parse(JSON.stringify(openapi(app, { title: "A", version: "1" })));
  assert.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  assert.deepEqual(document.servers, [{ url: "/api" }]);
  const { paths } = document;
  assert.deepEqual(Object.keys(paths), [
    "/orgs/{org}/files/{name}.json",
    "/orgs/{org}/posts/{id}",
    "/orgs/{org}/posts",
  ]);
  const [long, short] = [paths["/orgs/{org}/posts/{id}"].get, paths["/orgs/{org}/posts"].get];
  assert.deepEqual(long.parameters[1].schema, { type: "string", pattern: "^(?:[0-9]+)$" });
  assert.deepEqual([long.operationId, short.operationId], ["posts", "posts_without_id"]);
  assert.equal(short.parameters.length, 1);
});

Deno.test("routes that only a constraint tells apart are one operation to OpenAPI", async () => {
  const query = Schema.Struct({ lang: Schema.String });
  const routes = [
    route("GET /:id{[0-9]+}", { summary: "By id", response: Schema.Number }, () => json(1)),
    route("GET /:slug", { summary: "By slug", query, response: Schema.String }, () => json("a")),
  ];
  const document = openapi(createApp({ routes }), { title: "A", version: "1" });
  assert.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  const { summary, parameters, responses } =
    JSON.parse(JSON.stringify(document)).paths["/{id}"].get;
  assert.equal(summary, "By id / By slug");
  const [id, lang] = parameters;
  assert.deepEqual([id.required, id.schema.anyOf.length, lang.required], [true, 2, false]);
  assert.deepEqual(responses["2XX"].content["application/json"].schema, {
    anyOf: [{ type: "number" }, { type: "string" }],
  });
});

Deno.test("a group does not take a route whose link would lack the group's parameters", () => {
  const unaware = route("GET /repos/:repo", () => text(""));
  const nested = group("/code", [], [unaware]);
  const aware = route("GET /a", { params: Schema.Struct({ org: Schema.String }) }, () => text(""));
  // @ts-expect-error: its href does not ask for org
  group("/orgs/:org", [], [unaware]);
  // @ts-expect-error: nor does it from further in
  group("/orgs/:org", [], [nested]);
  // @ts-expect-error: it names only one of the two
  group("/:lang/:org", [], [aware]);
  const unlinked: Routes = unaware;
  createApp({ routes: [group("/orgs/:org", [], [group("/b", [], [aware]), unlinked])] });
  assert.equal(aware.href({ org: "x" }), "/orgs/x/b/a");
});
