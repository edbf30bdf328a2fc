import assert from "node:assert/strict";
import { defineInterface, op, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { type App, createApp, json, problem, route, text } from "@typelang/core/server";
import * as v from "valibot";
import { z } from "zod";
import { accepted, echo, FORM, issues, JSON_TYPE, post } from "./echo.ts";

const Id = Schema.Number.check(Schema.int());
const send = (app: App, path: string, init?: RequestInit) =>
  app.fetch(new Request(`http://localhost${path}`, init));

const everything = createApp({
  routes: [route("POST /:team/:id", {
    params: Schema.Struct({ id: Id }),
    query: Schema.Struct({ page: Schema.optional(Id, { default: 1 }), tag: Schema.Array(Id) }),
    headers: Schema.Struct({ "X-Version": Id, "x-flags": Schema.Array(Schema.String) }),
    body: Schema.Struct({ name: Schema.String }),
  }, ({ params, query, headers, body, path }) => {
    params satisfies { id: number; team: string };
    // @ts-expect-error: the schema has no such field
    void body.age;
    return json({ params, query, headers, body, path });
  })],
});

Deno.test("params, query, headers and body reach the route decoded", async () => {
  const response = send(everything, "/red/7?tag=3", {
    method: "POST",
    headers: { "x-version": "2", "x-flags": "a, b" },
    body: new URLSearchParams({ name: "Ada" }),
  });
  assert.deepEqual(await accepted(response), {
    params: { team: "red", id: 7 },
    query: { page: 1, tag: [3] },
    headers: { "X-Version": 2, "x-flags": ["a", "b"] },
    body: { name: "Ada" },
    path: "/red/7",
  });
});

Deno.test("a 422 is problem details that list every field of every part", async () => {
  const response = await send(everything, "/red/x?page=1.5", { method: "POST" });
  assert.equal(response.headers.get("content-type"), "application/problem+json");
  assert.deepEqual(await response.json(), {
    type: "about:blank",
    status: 422,
    title: "Unprocessable Content",
    detail: "The input is not valid.",
    issues: [
      { in: "params", path: ["id"], message: 'Expected number, actual "x"' },
      { in: "query", path: ["page"], message: "Expected an integer, actual 1.5" },
      { in: "headers", path: ["X-Version"], message: "is missing" },
      { in: "body", path: ["name"], message: "is missing" },
    ],
  });
});

Deno.test("a query that cannot be read is 400", async () => {
  for (const query of ["tag=%ff", "tag=1&".repeat(1_001)]) {
    assert.equal((await send(everything, `/red/7?${query}`, { method: "POST" })).status, 400);
  }
});

Deno.test("htmx gets the issues as a fragment in which the input stays text", async () => {
  const app = echo(Schema.Struct({ age: Id }));
  const response = await post(app, "age=<img>", FORM, { "hx-request": "true" });
  assert.equal(response.status, 422);
  assert.match(await response.text(), /^<div.*<li>age: Expected number, actual .*&lt;img&gt;/);
});

Deno.test("a route can take the errors and show its form with the values kept", async () => {
  const app = createApp({
    routes: [route("POST /", {
      body: Schema.Struct({ rows: Schema.Array(Schema.Struct({ n: Id })), tags: Schema.Array(Id) }),
      invalid: (sent, { method }) => (
        <form method={method === "POST" ? "post" : "get"}>
          <input value={sent.value("rows[0][n]")} />
          {[sent.error("rows.0.n"), sent.error("tags") ?? "fine", sent.values("tags[]")].join("|")}
        </form>
      ),
    }, ({ body }) => json(body.rows))],
  });
  const bodies = [
    ["rows.0.n=1.50&tags=1&tags=2", FORM, "1.50"],
    ['{"rows":[{"n":1.5}],"tags":[1,2]}', JSON_TYPE, "1.5"],
  ];
  for (const [body, type, kept] of bodies) {
    const response = await post(app, body, type);
    assert.equal(response.status, 422);
    assert.equal(
      await response.text(),
      `<form method="post"><input value="${kept}">Enter a whole number|fine|1,2</form>`,
    );
  }
});

Deno.test("an app can reply to ParseError itself, and gets a tree of the parts", async () => {
  const app = createApp({
    routes: [route("POST /", { body: Id }, () => text("fine"))],
    errors: { ParseError: ({ message }) => text(message, { status: 400 }) },
  });
  const response = await post(app, "true", JSON_TYPE);
  assert.match(await response.text(), /^Request\n└─ body\n {3}└─ number & int\n/);
});

const Words = defineInterface("Words", { get: op<(key: string) => string>() });

Deno.test("messages are chosen per request, and their needs join the route's", async () => {
  const name = Schema.String.annotate({ missingMessage: Words.get("required") });
  const routes = [route("POST /", { body: Schema.Struct({ name }) }, () => text("fine"))];
  // @ts-expect-error: Missing handler: Words
  createApp({ routes });
  const app = createApp({
    routes,
    handlers: ({ headers }) => [
      Words.handler({ get: (key) => `${key} in ${headers.get("accept-language")}` }),
    ],
  });
  for (const language of ["fr", "de"]) {
    const response = post(app, "", FORM, { "accept-language": language });
    assert.deepEqual(await issues(response), [`name: required in ${language}`]);
  }
  const invalid = () => seq().let(() => Words.get("no")).return((word) => text(word));
  // @ts-expect-error: Missing handler: Words
  createApp({ routes: [route("POST /", { body: Id, invalid }, () => text("fine"))] });
});

Deno.test("Zod and Valibot schemas decode, transform and refuse, async ones too", async () => {
  const free = (name: string) => Promise.resolve(name !== "root");
  const upper = (name: string) => name.toUpperCase();
  const schemas = [
    z.object({ names: z.array(z.string().refine(free, "is taken").transform(upper)) }),
    v.objectAsync({
      names: v.arrayAsync(
        v.pipeAsync(v.string(), v.checkAsync(free, "is taken"), v.transform(upper)),
      ),
    }),
  ] as const;
  route("POST /", { body: schemas[0] }, ({ body }) => json(body.names satisfies string[]));
  route("POST /", { body: schemas[1] }, ({ body }) => json(body.names satisfies string[]));
  for (const app of schemas.map((schema) => echo(schema))) {
    assert.deepEqual(await accepted(post(app, "names=ada", FORM)), { names: ["ADA"] });
    const taken = post(app, '{"names":["ada","root"]}', JSON_TYPE);
    assert.deepEqual(await issues(taken), ["names.1: is taken"]);
  }
});

Deno.test("another library's messages are cut short and lose their secrets", async () => {
  const app = echo(v.object({ age: v.number(), password: v.pipe(v.string(), v.regex(/^\d+$/)) }));
  const body = JSON.stringify({ age: "x".repeat(500_000), password: "hunter2" });
  const [age, password] = await issues(post(app, body, JSON_TYPE));
  assert.ok(age.length < 250);
  assert.match(password, /received <redacted>$/);
});

Deno.test("a response schema is checked against what the route returns", async () => {
  const response = Schema.Struct({ id: Id, role: Schema.Literal("admin", "guest") });
  // @ts-expect-error: id is not a number
  route("GET /", { response }, () => json({ id: "1", role: "admin" }));
  // @ts-expect-error: role is missing, in a program too
  route("GET /", { response }, () => seq().return(() => json({ id: 1 })));
  // @ts-expect-error: HTML is not that JSON
  route("GET /", { response }, () => <p>1</p>);
  route("GET /", { response }, () => seq().return(() => json({ id: 1, role: "admin" })));
  const app = createApp({
    routes: [
      route(
        "GET /:id",
        { response, status: 201 },
        ({ params }) => params.id === "1" ? json({ id: 1, role: "admin" }) : problem(404),
      ),
    ],
  });
  assert.deepEqual([(await send(app, "/1")).status, (await send(app, "/2")).status], [201, 404]);
});

Deno.test("mistakes in the options stop start-up, naming the route", () => {
  const cases: [object, RegExp][] = [
    [{ bdy: Id }, /"GET \/:id": there is no option "bdy"/],
    [{ query: { page: Id } }, /query must be a schema, got an object/],
    [{ limits: { bodyBytes: "1mb" } }, /limits.bodyBytes must be 1 or more, got "1mb"/],
    [{ limits: { size: 1 } }, /no limit "size"/],
    [{ status: 404 }, /from 200 to 299/],
    [{ body: Id }, /a GET request has no body/],
    [{ params: Schema.Struct({ key: Id }) }, /"key", which is not a parameter/],
  ];
  for (const [options, message] of cases) {
    assert.throws(
      () => createApp({ routes: [route("GET /:id", options, () => text(""))] }),
      message,
    );
  }
});
