import assert from "node:assert/strict";
import { seq } from "@typelang/core";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { createApp, download, json, negotiate, problem, route } from "@typelang/core/server";
import * as v from "valibot";
import { z } from "zod";
import { call } from "../support/apps.ts";

async function sent(response: StandardSchema, value: object): Promise<unknown> {
  const app = createApp({ routes: [route("GET /", { response }, () => json(value))] });
  return await (await call(app, "GET /")).json();
}

const User = Schema.Struct({ id: Schema.Number });
const row = Object.freeze({ id: 1, hash: "secret" });

Deno.test("a reply has only the fields of its response schema, and keeps all else", async () => {
  const Team = Schema.Struct({
    lead: Schema.nullable(User),
    members: Schema.Array(User),
    pair: Schema.Tuple(Schema.Unknown, User),
    byName: Schema.Record(Schema.String, User),
    since: Schema.Date,
  });
  const team = {
    lead: row,
    members: [row],
    pair: [row, row] as const,
    byName: { ada: row },
    since: new Date(0),
    budget: 9,
  };
  const show = route(
    "GET /",
    { response: Team, status: 201 },
    () => seq().return(() => json(team).withHeaders({ etag: '"1"' })),
  );
  const missing = route("GET /none", { response: Team }, () => problem(404, { detail: "Gone." }));
  const app = createApp({ routes: [show, missing] });
  const response = await call(app, "GET /");
  assert.deepEqual([response.status, response.headers.get("etag")], [201, '"1"']);
  assert.deepEqual(await response.json(), {
    lead: { id: 1 },
    members: [{ id: 1 }],
    pair: [row, { id: 1 }],
    byName: { ada: { id: 1 } },
    since: "1970-01-01T00:00:00.000Z",
  });
  assert.equal((await (await call(app, "GET /none")).json()).detail, "Gone.");
});

Deno.test("a tagged union keeps the fields of the member that is sent", async () => {
  const View = Schema.Union(
    Schema.Struct({ tag: Schema.Literal("Own"), email: Schema.String }),
    Schema.Struct({ tag: Schema.Literal("Public") }),
  );
  assert.deepEqual(await sent(View, { tag: "Public", email: "a" }), { tag: "Public" });
  assert.deepEqual(await sent(View, { tag: "Own", email: "a", hash: "" }), {
    tag: "Own",
    email: "a",
  });
});

Deno.test("fields go at every level of a recursive schema, whatever they are called", async () => {
  const Tree: Schema<unknown> = Schema.Struct({
    children: Schema.Array(Schema.suspend(() => Tree)),
  });
  const value = JSON.parse('{"children":[{"children":[],"__proto__":1,"constructor":2}],"a":3}');
  assert.deepEqual(await sent(Tree, value), { children: [{ children: [] }] });
});

Deno.test("other libraries' schemas remove fields too, unless they are loose", async () => {
  assert.deepEqual(await sent(z.object({ id: z.number() }), row), { id: 1 });
  assert.deepEqual(await sent(v.object({ id: v.number() }), row), { id: 1 });
  assert.deepEqual(await sent(z.looseObject({ id: z.number() }), row), row);
  assert.deepEqual(await sent(v.looseObject({ id: v.number() }), row), row);
});

Deno.test("an intersection keeps the fields of both its sides", async () => {
  const both = v.intersect([
    v.object({ at: v.object({ x: v.number() }) }),
    v.object({ at: v.object({ y: v.number() }) }),
  ]);
  assert.deepEqual(await sent(both, { at: { x: 1, y: 2, z: 3 } }), { at: { x: 1, y: 2 } });
  const open = v.intersect([v.object({ id: v.number() }), v.record(v.string(), v.unknown())]);
  assert.deepEqual(await sent(open, row), row);
});

Deno.test("JSON that is negotiated, or sent as a download, is trimmed too", async () => {
  for (
    const reply of [
      negotiate({ "application/json": () => json(row) }),
      download(json(row), "a.json"),
    ]
  ) {
    const app = createApp({ routes: [route("GET /", { response: User }, () => reply as never)] });
    assert.deepEqual(await (await call(app, "GET /")).json(), { id: 1 });
  }
});
