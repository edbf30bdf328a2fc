import assert from "node:assert/strict";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { createApp, json, openapi, route, text } from "@typelang/core/server";
import * as S from "effect/Schema";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { call } from "../../support/apps.ts";
import { accepted, echo, FORM, post } from "./echo.ts";

function sent(response: StandardSchema, value: object): Promise<unknown> {
  const app = createApp({ routes: [route("GET /", { response }, () => json(value))] });
  return accepted(call(app, "GET /"));
}

/** An Effect schema as a Standard Schema, without and with its JSON Schema. */
const bare = (schema: S.Top) => S.toStandardSchemaV1(schema as never) as StandardSchema;
const described = (schema: S.Top) =>
  S.toStandardJSONSchemaV1(bare(schema) as never) as StandardSchema;

/** The same schema from a library that we know nothing of. */
const unknown = (schema: StandardSchema): StandardSchema => ({
  "~standard": { version: 1, vendor: "other", validate: schema["~standard"].validate },
});

const row = { id: 1, hash: "secret" };
const V = v.object({ id: v.number() });
const Z = z.object({ id: z.number() });
const M = mini.object({ id: mini.number() });
const effect = () => S.Struct({ id: S.Number });

Deno.test("a response schema trims, however it is wrapped and whoever made it", async () => {
  const schemas = [
    v.pipe(V, v.readonly()),
    v.pipe(V, v.brand("User"), v.check(() => true)),
    v.pipe(V, v.transform((user) => user)),
    v.pipe(v.unknown(), V),
    v.lazy(() => V),
    v.lazy((_input) => V),
    v.lazyAsync(() => Promise.resolve(V)),
    v.required(v.partial(V)),
    v.nonNullish(v.nullish(V)),
    v.fallback(V, { id: 0 }),
    Z.transform((user) => user),
    Z.readonly().brand("User"),
    M,
    mini.strictObject({ id: mini.number() }),
    mini.object({ id: mini.number().check(mini.gt(0)) }),
    mini.readonly(mini.lazy(() => mini.optional(M))),
    mini.pipe(M, mini.transform((user) => user)),
    bare(effect()),
    described(effect()),
    described(S.Struct({ id: S.Number.check(S.isGreaterThan(0)) })),
    v.objectAsync({ id: v.number() }),
    v.strictObject({ id: v.number() }),
  ];
  for (const [at, schema] of schemas.entries()) {
    assert.deepEqual([at, await sent(schema, row)], [at, { id: 1 }]);
  }
});

Deno.test("it trims at any depth, and keeps dates and what is declared unknown", async () => {
  const team = { users: [row], byName: { ada: row }, at: new Date(0), extra: row, budget: 9 };
  const EffectTeam = () =>
    S.Struct({
      users: S.Array(effect()),
      byName: S.Record(S.String, effect()),
      at: S.Date,
      extra: S.Unknown,
    });
  const Team = mini.object({
    users: mini.array(M),
    byName: mini.record(mini.string(), M),
    at: mini.date(),
    extra: mini.unknown(),
  });
  const ValibotTeam = v.required(v.object({
    users: v.optional(v.pipe(v.array(V), v.readonly())),
    byName: v.record(v.string(), v.lazy(() => V)),
    at: v.date(),
    extra: v.unknown(),
  }));
  for (
    const schema of [Team, ValibotTeam, bare(EffectTeam()), described(EffectTeam())]
  ) {
    assert.deepEqual(await sent(schema, team), {
      users: [{ id: 1 }],
      byName: { ada: { id: 1 } },
      at: "1970-01-01T00:00:00.000Z",
      extra: row,
    });
  }
});

Deno.test("recursive schemas trim, also those that are built anew each time", async () => {
  const Lazy: v.GenericSchema = v.object({ next: v.optional(v.lazy(() => Lazy)) });
  const endless = (): v.GenericSchema => v.object({ next: v.optional(v.lazy(endless)) });
  const Getter = mini.object({
    get next() {
      return mini.optional(Getter);
    },
  });
  for (const schema of [Lazy, endless(), Getter]) {
    assert.deepEqual(await sent(schema, { a: 1, next: { a: 1, next: row } }), {
      next: { next: {} },
    });
  }
});

Deno.test("what is sent is what another library's schema gives", async () => {
  const user = { id: 1, email: "ada@example.test", hash: "secret" };
  const masked = z.object({ email: z.string().transform((email) => `${email[0]}…`) });
  assert.deepEqual(await sent(masked, user), { email: "a…" });
  assert.deepEqual(await sent(Z.transform(({ id }) => ({ key: id })), user), { key: 1 });
  assert.deepEqual(await sent(v.pipe(V, v.transform(({ id }) => [id])), user), [1]);
  assert.deepEqual(await sent(bare(S.Struct({ id: S.NumberFromString })), { id: "1" }), { id: 1 });
  const at = new Date(0);
  assert.deepEqual(await sent(z.object({ at: z.iso.datetime() }), { at, ...row }), {
    at: at.toJSON(),
  });
});

Deno.test("a union sends the member that accepts the value, checks included", async () => {
  const unions = [
    z.union([z.object({ id: z.number().refine((id) => id === 0), hash: z.string() }), Z]),
    v.union([v.object({ id: v.pipe(v.number(), v.maxValue(0)), hash: v.string() }), V]),
    bare(S.Union([S.Struct({ id: S.Number.check(S.isLessThan(1)), hash: S.String }), effect()])),
    Schema.Union(
      Schema.Struct({ id: Schema.Number.check(Schema.max(0)), hash: Schema.String }),
      Schema.Struct({ id: Schema.Number }),
    ),
  ];
  for (const union of unions) {
    assert.deepEqual(await sent(union, row), { id: 1 });
    assert.deepEqual(await sent(union, { ...row, id: 0 }), { ...row, id: 0 });
  }
});

Deno.test("nothing is sent when the schema refuses the reply, and the log has only the place", async () => {
  const schemas: StandardSchema[] = [
    z.object({ hash: z.number() }),
    v.object({ hash: v.number() }),
    bare(S.Struct({ hash: S.Number })),
    Schema.Struct({ hash: Schema.Number }),
  ];
  for (const response of schemas) {
    const defects: unknown[] = [];
    const routes = [route("GET /", { response }, () => json(row))];
    const refusal = await call(createApp({ routes, onDefect: (e) => defects.push(e) }), "GET /");
    assert.equal(refusal.status, 500);
    assert.match(String(defects), /refuses the value at \["hash"\]$/);
    assert.doesNotMatch(await refusal.text(), /secret/);
  }
});

Deno.test("a response schema that may keep any field stops start-up", () => {
  const vague = Schema.transform(Schema.Struct({}), Schema.Unknown, (user) => user);
  for (const response of [unknown(Z), Schema.Array(vague)]) {
    assert.throws(() => route("GET /", { response }, () => json([])), /which fields to send/);
  }
});

Deno.test("our own transformations are not run on what they have already given", async () => {
  const doubled = Schema.transform(Schema.Number, Schema.Number, (id) => id * 2);
  assert.deepEqual(await sent(Schema.Struct({ id: doubled }), row), { id: 1 });
  const loaded = Schema.transform(Schema.String, Schema.Struct({ id: doubled }), JSON.parse);
  assert.deepEqual(await sent(loaded, row), { id: 1 });
});

const named = () => described(S.Struct({ user: effect().annotate({ identifier: "Public User" }) }));

Deno.test("forms are read through wrappers and escaped references", async () => {
  const Required = v.required(v.object({ n: v.optional(v.number()) }));
  assert.deepEqual(await accepted(post(echo(Required), "n=3", FORM)), { n: 3 });
  assert.deepEqual(await accepted(post(echo(named()), "user.id=3", FORM)), { user: { id: 3 } });
  const Change = S.Struct({ a: S.optional(S.Number), b: S.optional(S.NullOr(S.Number)) });
  assert.deepEqual(await accepted(post(echo(described(Change)), "a=&b=", FORM)), { b: null });
});

function documented(options: { body?: StandardSchema; response?: StandardSchema }) {
  const app = createApp({ routes: [route("POST /", options, () => text(""))] });
  const document = JSON.parse(JSON.stringify(openapi(app, { title: "Test", version: "1" })));
  return { ...document.paths["/"].post, schemas: document.components.schemas };
}

Deno.test("OpenAPI follows escaped references, and shows dates and files", () => {
  const { requestBody, schemas } = documented({ body: named() });
  const { $ref } = requestBody.content["application/json"].schema.properties.user;
  assert.deepEqual(schemas[$ref.replace("#/components/schemas/", "")].required, ["id"]);
  for (const response of [z.object({ at: z.date() }), v.object({ at: v.date() })]) {
    const { schema } = documented({ response }).responses["2XX"].content["application/json"];
    assert.deepEqual(schema.properties.at, { type: "string", format: "date-time" });
  }
  for (
    const body of [
      z.object({ f: z.instanceof(File) }),
      mini.object({ f: mini.file() }),
      v.object({ f: v.instance(File) }),
    ]
  ) {
    assert.deepEqual(Object.keys(documented({ body }).requestBody.content), [
      "multipart/form-data",
    ]);
  }
});

Deno.test("a file's limit above the body's stops start-up", () => {
  const size = 2_000_000;
  for (
    const body of [
      Schema.Struct({ all: Schema.Array(Schema.File.check(Schema.maxBytes(size))) }),
      z.object({ f: z.file().max(size).optional() }),
      v.object({ f: v.pipe(v.file(), v.maxSize(size)) }),
    ]
  ) {
    assert.throws(
      () => route("POST /", { body }, () => text("")),
      /a file may have 2000000 bytes, but the whole body only 1048576; raise limits.bodyBytes/,
    );
    route("POST /", { body, limits: { bodyBytes: size + 1_000 } }, () => text(""));
  }
});

Deno.test("an optional body may be left out", async () => {
  for (const body of [Z.optional(), mini.optional(M), v.optional(V), v.optionalAsync(V)]) {
    const app = createApp({
      routes: [route("POST /", { body }, ({ body }) => json(body ?? "none"))],
    });
    assert.equal(await accepted(post(app, null)), "none");
    assert.equal(await accepted(post(app, "", "application/json")), "none");
    assert.deepEqual(await accepted(post(app, "id=1", FORM)), { id: 1 });
    assert.equal(documented({ body }).requestBody.required, false);
  }
  assert.equal(documented({ body: Z }).requestBody.required, true);
  assert.deepEqual(await accepted(post(echo(Schema.Unknown), null)), {});
});
