import assert from "node:assert/strict";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { createApp, json, openapi, route, text } from "@typelang/core/server";
import { app, INFO } from "./openapi_app.ts";

const document = await (await app.fetch(new Request("http://localhost/openapi.json"))).json();
const { paths, components } = document;
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

Deno.test("a validator accepts the document and resolves its references", async () => {
  assert.deepEqual(document, openapi(app, INFO));
  const validator = new Validator();
  assert.deepEqual(await validator.validate(structuredClone(document)), { valid: true });
  assert.equal(validator.version, "3.1");
  validator.resolveRefs();
});

Deno.test("mounts, hidden routes and those not included are left out", () => {
  const listed = ["/tasks/{id}", "/search", "/notes", "/folders", "/votes", "/photos", "/tasks"];
  assert.deepEqual(Object.keys(paths), listed);
  const some = openapi(app, { ...INFO, include: ({ path }) => path === "/notes" });
  assert.deepEqual(Object.keys(some.paths as object), ["/notes"]);
});

Deno.test("parameters come from the pattern and the schemas", () => {
  const id = { name: "id", in: "path", required: true };
  assert.deepEqual(paths["/tasks/{id}"].get.parameters, [{ ...id, schema: { type: "integer" } }]);
  assert.deepEqual(paths["/tasks/{id}"].delete.parameters, [{ ...id, schema: { type: "string" } }]);
  assert.deepEqual(
    paths["/search"].get.parameters.map((each: Record<string, unknown>) =>
      [each.in, each.name, each.required, each.style].join()
    ),
    ["query,ids,false,", "query,range,true,deepObject", "header,X-Team,true,"],
  );
});

Deno.test("statuses and security come from the options and the middleware", () => {
  const [add, read] = [paths["/tasks"].post, paths["/tasks/{id}"].get];
  assert.equal(Object.keys(add.responses).join(), "201,400,401,408,413,415,422,default");
  assert.equal(Object.keys(read.responses).join(), "400,404,422,2XX,default");
  assert.deepEqual(add.responses[201].content, { "application/json": { schema: ref("Task") } });
  assert.deepEqual([add.security, read.security], [[{ bearer: [] }], undefined]);
  assert.deepEqual(components.securitySchemes, { bearer: { type: "http", scheme: "bearer" } });
});

Deno.test("a named schema is written once, and bodies list the types that can carry them", () => {
  assert.deepEqual(Object.keys(components.schemas).sort(), [
    "NewTask",
    "Note",
    "Problem",
    "Recursive",
    "RecursiveOutput",
    "Task",
  ]);
  assert.deepEqual(components.schemas.Note.properties.replies.items, ref("Note"));
  assert.equal(Object.keys(paths["/notes"].post.requestBody.content).length, 3);
  assert.deepEqual(Object.keys(paths["/photos"].post.requestBody.content), ["multipart/form-data"]);
});

Deno.test("other libraries contribute what they offer", () => {
  const body = (path: string) => paths[path].post.requestBody.content["application/json"].schema;
  assert.deepEqual(body("/folders").properties.name, { type: "string", minLength: 1 });
  assert.deepEqual(body("/votes").properties, { up: { type: "boolean" } });
  const silent: StandardSchema = {
    "~standard": { version: 1, vendor: "other", validate: (value) => ({ value }) },
  };
  const other = createApp({ routes: [route("POST /", { body: silent }, () => text(""))] });
  assert.match(JSON.stringify(openapi(other, INFO)), /"application\/json":\{"schema":\{\}\}/);
});

Deno.test("a schema whose input and output differ gets a name for each", () => {
  const Page = Schema.Struct({ size: Schema.optional(Schema.Number, { default: 1 }) })
    .annotate({ identifier: "Page" });
  const routes = [route("POST /", { body: Page, response: Page }, ({ body }) => json(body))];
  const { schemas } = openapi(createApp({ routes }), INFO).components as typeof components;
  assert.deepEqual([schemas.Page.required, schemas.PageOutput.required], [undefined, ["size"]]);
});

Deno.test("what OpenAPI cannot tell apart is an error, not a lost route", () => {
  const describe = (...patterns: `GET /${string}`[]) => {
    const routes = patterns.map((each) => route(each, { operationId: "same" }, () => text("")));
    return () => openapi(createApp({ routes }), INFO);
  };
  assert.throws(describe("GET /a", "GET /b"), /"GET \/b": the operationId "same" is taken/);
  assert.throws(describe("GET /:a", "GET /*b"), /another route's path/);
});

Deno.test("objects in a form are described with brackets, which is how the server reads them", async () => {
  const Place = Schema.Struct({ city: Schema.String });
  const body = Schema.Struct({
    home: Place,
    stops: Schema.Array(Place),
    tags: Schema.Array(Schema.String),
  });
  const app = createApp({ routes: [route("POST /", { body }, ({ body }) => json(body))] });
  const { content } = JSON.parse(JSON.stringify(openapi(app, INFO))).paths["/"].post.requestBody;
  const brackets = { style: "deepObject", explode: true };
  for (const type of ["application/x-www-form-urlencoded", "multipart/form-data"]) {
    assert.deepEqual(content[type].encoding, { home: brackets, stops: brackets });
  }
  const form = new URLSearchParams("home[city]=Oslo&stops[0][city]=Bodø&tags=a");
  const response = await app.fetch(
    new Request("http://localhost/", { method: "POST", body: form }),
  );
  assert.deepEqual(await response.json(), {
    home: { city: "Oslo" },
    stops: [{ city: "Bodø" }],
    tags: ["a"],
  });
});
