/** Another library's schema is never given a body of which it would make issues without end. */
import assert from "node:assert/strict";
import type { StandardSchema } from "@typelang/core/schema";
import { createApp, json, route } from "@typelang/core/server";
import { Schema as E } from "effect";
import * as v from "valibot";
import { z } from "zod";
import { JSON_TYPE, post } from "./echo.ts";

async function send(body: StandardSchema, value: unknown) {
  const app = createApp({ routes: [route("POST /", { body }, ({ body }) => json(body))] });
  const response = await post(app, JSON.stringify(value), JSON_TYPE);
  return { status: response.status, body: await response.json() };
}

const Row = z.object({ sku: z.string(), n: z.number(), price: z.number() });
const Rows = z.array(Row);
const blanks = new Array(20_000).fill({});
const good = new Array(5_000).fill({ sku: "a", n: 1, price: 2 });

Deno.test("a flood of mistakes is refused without listing them, wherever it is", async () => {
  const VRow = v.object({ sku: v.string(), n: v.number(), price: v.number() });
  const ERow = E.Struct({ sku: E.String, n: E.Number, price: E.Number });
  const tagged = z.discriminatedUnion("is", [z.object({ is: z.literal("a"), rows: Rows })]);
  const floods: [StandardSchema, unknown][] = [
    [Rows, [...good, ...blanks]],
    [tagged, { rows: blanks, is: "a" }],
    [z.union([Rows, z.array(z.string())]), blanks],
    [z.tuple([z.string(), Rows]), ["a", blanks]],
    [z.record(z.string(), Row), { ...blanks }],
    [z.array(z.email()), new Array(60_000).fill("")],
    [v.objectAsync({ rows: v.array(VRow) }), { rows: blanks }],
    [E.toStandardSchemaV1(E.Struct({ rows: E.Array(ERow) })), { rows: blanks }],
  ];
  for (const [index, [schema, value]] of floods.entries()) {
    const { status, body: { issues } } = await send(schema, value);
    assert.deepEqual([status, issues.length], [422, 1], `flood ${index}`);
    assert.match(issues[0].message, /^has over 50000 mistakes, such as in /, `flood ${index}`);
  }
});

Deno.test("a large body is judged whole, whatever its pieces lack", async () => {
  const Order = z.object({ rows: Rows.min(5_000), total: z.number() })
    .refine(({ rows, total }) => rows.length === total);
  const order = { rows: good, total: 5_000 };
  assert.deepEqual(await send(Order, order), { status: 200, body: order });
  const last = Rows.transform((rows) => rows[4_999].sku);
  assert.deepEqual(await send(last, good), { status: 200, body: "a" });
  const { body } = await send(Rows, good.with(4_321, { sku: 1, n: 1, price: 2 }));
  assert.deepEqual(body.issues.map(({ path }: { path: unknown }) => path), [[4_321, "sku"]]);
});
