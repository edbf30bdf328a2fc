/** Schemas whose JSON Schema says less, or other, than what they do. */
import { deepStrictEqual as deepEqual, rejects } from "node:assert/strict";
import { Config, Exception, stack } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, json, route } from "@typelang/core/server";
import { Schema as E } from "effect";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";

async function decoded(body: z.ZodType, form: string): Promise<unknown> {
  const app = createApp({ routes: [route("POST /", { body }, ({ body }) => json(body as never))] });
  const init = { method: "POST", body: new URLSearchParams(form) };
  return await (await app.fetch(new Request("http://localhost/", init))).json();
}

async function sent(response: unknown, value: unknown): Promise<unknown> {
  const reply = route("GET /", { response: response as z.ZodUnknown }, () => json(value as never));
  return await (await createApp({ routes: [reply] }).fetch(new Request("http://localhost/")))
    .json();
}

const cents = z.preprocess((x) => typeof x === "string" ? Math.round(+x * 100) : x, z.int());

Deno.test("a preprocess gets the text that was sent", async () => {
  const Order = z.object({
    agree: z.preprocess((x) => x === "on", z.boolean()),
    cents,
    tip: cents.optional(),
    tags: z.preprocess((x) => typeof x === "string" ? x.split(",") : x, z.array(z.string())),
  });
  deepEqual(await decoded(Order, "agree=false&agree=on&cents=12&tip=1&tags=a,b"), {
    agree: true,
    cents: 1200,
    tip: 100,
    tags: ["a", "b"],
  });
  const settings = stack(Config.from({ FEE: "12" }), Exception.tryCatch());
  deepEqual(await settings.run(Config.read(z.object({ FEE: cents }))), {
    tag: "Ok",
    value: { FEE: 1200 },
  });
});

Deno.test("a preprocess that leaves text alone still gets a number", async () => {
  const count = z.preprocess((x) => x === "" ? 0 : x, z.number());
  deepEqual(await decoded(z.object({ a: count, b: count }), "a=12&b="), { a: 12, b: 0 });
  const flag = z.preprocess((x) => x === "" ? undefined : x, z.coerce.boolean());
  deepEqual(await decoded(z.object({ flag }), "flag=false"), { flag: false });
});

Deno.test("a row's index may be a time", async () => {
  const Rows = z.object({ r: z.array(z.object({ n: z.string() })) });
  deepEqual(await decoded(Rows, "r[1703000000000][n]=b&r[0][n]=a"), {
    r: [{ n: "a" }, { n: "b" }],
  });
});

Deno.test("a nested literal decides which member of a union a reply is", async () => {
  const ours = (name: string) => Schema.Struct({ name: Schema.Literal(name) });
  const zods = (name: string) => z.object({ name: z.literal(name) });
  for (
    const User of [
      Schema.Union(
        Schema.Struct({ role: ours("admin"), email: Schema.String }),
        Schema.Struct({ role: ours("guest") }),
      ),
      z.union([
        z.object({ role: zods("admin"), email: z.string() }),
        z.object({ role: zods("guest") }),
      ]),
    ]
  ) {
    const [admin, guest] = ["admin", "guest"].map((name) => ({ role: { name }, email: "a@b" }));
    deepEqual([await sent(User, admin), await sent(User, guest)], [admin, { role: guest.role }]);
  }
});

Deno.test("rows are trimmed though a transformation drops some", async () => {
  const rows = [1, 2, 3].map((id) => ({ id, boss: id > 1 ? { id, hash: "x" } : null, hash: "x" }));
  const Zod = z.object({ id: z.number(), boss: z.object({ id: z.number() }).nullable() });
  const Valibot = v.object({ id: v.number(), boss: v.nullable(v.object({ id: v.number() })) });
  for (
    const Rows of [
      z.array(Zod).transform((all) => all.filter(({ id }) => id !== 2)),
      v.pipe(v.array(Valibot), v.transform((all) => all.toSpliced(1, 1))),
    ]
  ) {
    deepEqual(await sent(Rows, rows), [{ id: 1, boss: null }, { id: 3, boss: { id: 3 } }]);
  }
});

Deno.test("a record that lists its keys sends no others", async () => {
  for (
    const Choices of [
      z.record(z.enum(["theme"]), z.string()),
      mini.record(mini.enum(["theme"]), mini.string()),
      v.record(v.picklist(["theme"]), v.string()),
    ]
  ) {
    deepEqual(await sent(Choices, { theme: "dark", apiKey: "x" }), { theme: "dark" });
  }
});

Deno.test("a schema gets a bigint as the route gave it", async () => {
  deepEqual(await sent(z3.object({ id: z3.bigint() }), { id: 1n, hash: "x" }), { id: "1" });
});

Deno.test("a response schema that only tests an object is refused, at any depth", async () => {
  class User {}
  const opaque = [
    z.custom(),
    z.object({ pipe: z.array(z.lazy(() => z.instanceof(User).optional())) }),
    mini.record(mini.string(), mini.custom()),
    v.object({ user: v.pipe(v.custom(() => true), v.readonly()) }),
    v.union([v.string(), v.lazy(() => v.instance(User))]),
    E.toStandardSchemaV1(E.Struct({ users: E.Array(E.suspend(() => E.instanceOf(User))) })),
  ];
  for (const schema of opaque) await rejects(sent(schema, {}), /Cannot tell which fields to send/);
  const clear = [
    z.object({ at: z.instanceof(Date).refine(() => true) }),
    z.custom().pipe(z.object({ at: z.date() })),
    v.pipe(
      v.custom(() => true) as v.GenericSchema<{ at: Date }>,
      v.object({ at: v.instance(Date) }),
    ),
    E.toStandardSchemaV1(E.Struct({ at: E.Date })),
  ];
  for (const schema of clear) {
    deepEqual(await sent(schema, { at: new Date(0), hash: "x" }), { at: new Date(0).toJSON() });
  }
});
