/** In a route with a `response` schema, `json` writes only what the schema keeps. Nothing else may show that. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as v from "valibot";
import { z } from "zod";
import { Async, Exception } from "@typelang/core";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { createApp, download, json, middleware, type Reply, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { call, defects, PARTIAL } from "../support/apps.ts";

const User = Schema.Struct({ id: Schema.Number, name: Schema.optional(Schema.String) });
const Team = Schema.Struct({
  lead: Schema.nullable(User),
  members: Schema.Array(User),
  note: Schema.Unknown,
});

async function outcome(response: StandardSchema, reply: () => Reply<never>, headers = {}) {
  const { seen, options } = defects();
  const app = createApp({ routes: [route("GET /", { response }, reply)], ...options });
  const sent = await call(app, "GET /", headers);
  const text = await sent.text();
  return {
    status: sent.status,
    seen,
    ...sent.ok && { text, headers: ["content-type", "etag"].map((name) => sent.headers.get(name)) },
  };
}

Deno.test("a reply is the same as one that was written beforehand, and has what decoding gives", async () => {
  const extra = fc.dictionary(
    fc.constantFrom("hash", "__proto__", "toJSON", "0"),
    fc.jsonValue({ maxDepth: 1 }),
  );
  const id = fc.oneof({ arbitrary: fc.nat(), weight: 20 }, {
    arbitrary: fc.constant("1"),
    weight: 1,
  });
  const user = fc.tuple(extra, fc.record({ id, name: fc.constantFrom("<b>", "Ada", undefined) }))
    .map(([others, own]) => ({ ...others, ...own }));
  const team = fc.record({
    hash: fc.nat(),
    lead: fc.option(user),
    members: fc.array(user, { maxLength: 3 }),
    note: extra,
  });
  const statuses = new Set<number>();
  await fc.assert(
    fc.asyncProperty(team, fc.constantFrom({}, PARTIAL), async (given, headers) => {
      const value = JSON.parse(JSON.stringify(given));
      const make = () => json(value as never, { status: 201 }).withHeaders({ etag: '"1"' });
      const written = make();
      const late = await outcome(Team, make, headers);
      assert.deepEqual(late, await outcome(Team, () => written, headers));
      statuses.add(late.status);
      const decoded = Team["~standard"].validate(value) as { value?: unknown };
      assert.deepEqual(late.text && JSON.parse(late.text), decoded.value);
      assert.deepEqual(value, JSON.parse(JSON.stringify(given)));
    }),
    { seed: 1, numRuns: 200 },
  );
  assert.deepEqual([...statuses].sort(), [201, 500]);
});

Deno.test("what JSON cannot hold is refused in the same words", async () => {
  const circle: Record<string, unknown> = {};
  circle.lead = circle;
  for (
    const value of [undefined, { lead: new Map([[1, 2]]) }, {
      lead: null,
      members: [],
      note: new Set([1]),
    }, circle]
  ) {
    const { status, seen } = await outcome(Team, () => json(value as never));
    assert.equal(status, 500);
    assert.equal(seen.length, 1);
    assert.throws(() => json(value as never), ({ message }) => seen[0].includes(message));
  }
});

Deno.test("another library's schema does not make an empty object of a Map or a promise", async () => {
  const schemas = [z.object({ a: z.number().optional() }), v.record(v.string(), v.number())];
  for (const schema of schemas) {
    for (const value of [new Map([["a", 1]]), Promise.resolve({ a: 1 })]) {
      const { status, seen } = await outcome(schema, () => json(value as never));
      assert.equal(status, 500);
      assert.match(seen[0], /^Cannot reply with JSON: got a (Map|promise)/);
    }
  }
});

Deno.test("a value is sent as it was when json was called", async () => {
  const { text } = await outcome(Schema.Array(User), () => {
    const queue = [{ id: 1, hash: "secret" }];
    const reply = json(queue as never);
    queue.length = 0;
    return reply;
  });
  assert.equal(text, '[{"id":1}]');
});

Deno.test("so it is inside a download", async () => {
  const { text } = await outcome(Schema.Array(User), () => {
    const users = [{ id: 1, hash: "secret" }];
    const reply = download(json(users as never), "users.json");
    users.length = 0;
    return reply as never;
  });
  assert.equal(text, '[{"id":1}]');
});

Deno.test("a transaction whose reply JSON cannot hold is rolled back", async () => {
  const save = route("POST /", { response: Team }, () =>
    Sql.transaction(function* () {
      yield* Sql.run(sql`insert into teams values (1)`);
      return json({ lead: null, members: [], note: new Set([1]) as unknown });
    }));
  const handlers = [Sql.sqlite(":memory:")] as const;
  await using app = createApp({ routes: [save], handlers, ...defects().options });
  await app.run(Sql.run(sql`create table teams (id integer)`));
  assert.equal((await call(app, "POST /")).status, 500);
  assert.deepEqual(await app.run(Sql.rows(sql`select id from teams`)), []);
});

Deno.test("a check sees no trace of the fields that were left out", async () => {
  const Whole = Schema.Array(User).check(
    Schema.filter((all) => all.every((one) => !("hash" in one))),
  );
  const { text } = await outcome(Whole, () => json([{ id: 1, hash: "secret" }] as never));
  assert.equal(text, '[{"id":1}]');
});

Deno.test("a reply that such a route keeps is whole, and escaped, when another sends it", async () => {
  let kept: Reply | undefined;
  const keep = route("GET /keep", { response: User }, () => {
    kept = json({ other: "<b>" });
    return json({ id: 1 });
  });
  const app = createApp({ routes: [keep, route("GET /", () => kept!)] });
  assert.equal(await (await call(app, "GET /keep")).text(), '{"id":1}');
  assert.equal(await (await call(app, "GET /")).text(), '{"other":"<b>"}');
  assert.equal(
    await (await call(app, "GET /", PARTIAL)).text(),
    '{"other":"\\u003cb>"}',
  );
});

Deno.test("everywhere else, json writes its value when it is called", async () => {
  const emptied = () => {
    const items = [1];
    const reply = json(items);
    items.length = 0;
    return reply;
  };
  const gate = Promise.withResolvers<void>();
  const waiting = route("GET /wait", { response: User }, function* () {
    yield* Async.await(() => gate.promise);
    return json({ id: 1 });
  });
  const replacing = middleware(function* ({ path }, next) {
    const reply = yield* next;
    return path === "/wait" || path === "/" ? reply : emptied().withStatus(reply.status);
  });
  const app = createApp({
    routes: [
      waiting,
      route("GET /", emptied),
      route("GET /after", { response: User }, () => json({ id: 1 })),
      route("GET /failed", { response: User }, () => Exception.fail({ tag: "Gone" })),
    ],
    middleware: [replacing],
    errors: { Gone: emptied },
  });
  const waited = call(app, "GET /wait");
  for (const path of ["/", "/after", "/failed"]) {
    assert.equal(await (await call(app, `GET ${path}`)).text(), "[1]");
  }
  gate.resolve();
  assert.equal(await (await waited).text(), '{"id":1}');
});
