import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { createApp, json, route, text } from "@typelang/core/server";
import { answer, call } from "../../support/apps.ts";

Deno.test("text that fits no level of a schema that is an array of itself is a 400", async () => {
  const Nested: Schema<unknown> = Schema.suspend(() =>
    Schema.Union(Schema.Number, Schema.Array(Nested))
  );
  const echo = route("GET /", { query: Schema.Struct({ n: Nested }) }, ({ query }) => json(query));
  const app = createApp({ routes: [echo] });
  assert.equal(await answer(app, "GET /?n=1&n=2"), '200 {"n":[1,2]}');
  assert.equal((await call(app, "GET /?n=many")).status, 400);
});

Deno.test("a route with no limit on depth still refuses what the stack could not follow", async () => {
  const Tree: Schema<unknown> = Schema.Union(
    Schema.Number,
    Schema.Struct({ a: Schema.Array(Schema.suspend(() => Tree)) }),
  );
  const plant = route("POST /", { body: Tree, limits: { depth: Infinity } }, () => text("planted"));
  const post = (levels: number) =>
    answer(createApp({ routes: [plant] }), "POST /", { "content-type": "application/json" }, {
      body: `${'{"a":['.repeat(levels)}1${"]}".repeat(levels)}`,
    });
  assert.equal(await post(500), "200 planted");
  assert.match(await post(50_000), /^422 .*nested deeper than 512 levels/);
});
