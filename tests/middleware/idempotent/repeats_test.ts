/** What a repeat gets, by what became of the first request. */
import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, defer, Exception, gen } from "@typelang/core";
import { idempotencyField, idempotent, requestId, timeout } from "@typelang/core/middleware";
import {
  afterReply,
  bytes,
  createApp,
  empty,
  group,
  layout,
  openapi,
  problem,
  raw,
  redirect,
  route,
  text,
} from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { answer, call, crash } from "../../support/apps.ts";
import {
  advice,
  clock,
  gate,
  insert,
  inTransaction,
  KEY,
  KEYED,
  placeOrder,
  said,
  shop,
  STORES,
} from "./shop.ts";

const ORDERS = {
  "alone": () => [idempotent()],
  "inside a transaction": () => [inTransaction, idempotent()],
  "around a transaction": () => [idempotent(), inTransaction],
  "inside a timeout and a transaction": () => [inTransaction, timeout(60_000), idempotent()],
  "around a timeout": () => [idempotent(), timeout(60_000)],
  "listed twice": () => [idempotent(), idempotent({ required: true })],
};

for (const [order, list] of Object.entries(ORDERS)) {
  for (const store of ["sql", "memory", "elsewhere"] as const) {
    Deno.test(`${order}, with the store "${store}": repeats at once and later get the one reply`, async () => {
      await using app = await shop({ middleware: list(), store: STORES[store]() });
      const replies = await Promise.all([1, 2, 3].map(() => said(app.post())));
      deepEqual(replies.toSorted(), ["201 Order 1", "201 Order 1 again", "201 Order 1 again"]);
      equal(await said(app.post({ "idempotency-key": `"${KEY}"` })), "201 Order 1 again");
      equal(await said(app.post({ "idempotency-key": "other" })), "201 Order 2");
      deepEqual([await app.orders(), app.defects], [2, []]);
    });
  }
}

Deno.test("a request with no key runs each time, and the store is not asked", async () => {
  const unused = () => crash("The store was asked");
  const operations = { get: unused, set: unused, delete: unused, increment: unused };
  await using app = await shop({ store: Store.handler({ ...operations, compareAndSet: unused }) });
  equal(await said(app.post({})), "201 Order 1");
  equal(await said(app.post({}, new URLSearchParams({ a: "1" }))), "201 Order 2");
});

Deno.test("a key that is required and missing, or malformed, is 400", async () => {
  await using app = await shop({ middleware: [idempotent({ required: true })] });
  match(await said(app.post({})), /^400 .*needs an Idempotency-Key/);
  match(await said(app.post({}, new URLSearchParams())), /^400 .*needs an Idempotency-Key/);
  equal((await app.post({}, undefined, "/no/route")).status, 404);
  for (const key of ["", '""', '"open', "a, b", '"a", "b"', "é", "k".repeat(256)]) {
    match(await said(app.post({ "idempotency-key": key })), /^400 .*1 to 255 printable/, key);
  }
  equal(await app.orders(), 0);
  throws(() => idempotent({ leaseMs: 0 }), /Cannot set up idempotent: leaseMs/);
});

Deno.test("another path, query or body under the key is 422", async () => {
  await using app = await shop();
  equal(await said(app.post(KEYED, "a")), "201 Order 1");
  for (const [body, path] of [["b", "/orders"], ["a", "/others"], ["a", "/orders?x"]]) {
    equal((await app.post(KEYED, body, path)).status, 422);
  }
  equal((await call(app.app, "PUT /orders", KEYED, { body: "a" })).status, 422);
  equal(await said(app.post(KEYED, "a")), "201 Order 1 again");
});

Deno.test("a long body or form that differs only at its end is another request", async () => {
  await using app = await shop();
  for (const length of [511, 512, 513, 2_000]) {
    for (const make of [(a: string) => a, (a: string) => new URLSearchParams({ a })]) {
      const headers = { "idempotency-key": crypto.randomUUID() };
      const post = async (last: string) =>
        (await app.post(headers, make(last.padStart(length, "a")))).status;
      deepEqual([await post("x"), await post("y"), await post("x")], [201, 422, 201]);
    }
  }
  equal(await app.orders(), 8);
});

Deno.test("a key is its host's, whatever the scheme or the port", async () => {
  await using app = await shop();
  const at = (origin: string) =>
    said(app.app.fetch(new Request(`${origin}/orders`, { method: "POST", headers: KEYED })));
  const origins = ["http://a.test", "https://a.test:8", "http://b.test", "http://[::1]"];
  const answers = [];
  for (const origin of [...origins, "http://[::1]:8", "http://[::2]"]) {
    answers.push(await at(origin));
  }
  deepEqual(answers, ["1", "1 again", "2", "3", "3 again", "4"].map((end) => `201 Order ${end}`));
});

Deno.test("after a request of which nothing stands the key is free, even for another body", async () => {
  const replies = [
    problem(422),
    Sql.transaction(gen(function* () {
      yield* insert;
      return yield* Exception.fail({ tag: "SqlUnavailable" });
    })),
    text("Only read"),
    placeOrder,
  ];
  await using app = await shop({ work: () => replies.shift() });
  const statuses = [];
  for (const body of ["a", "b", "c", "d", "d"]) statuses.push((await app.post(KEYED, body)).status);
  deepEqual([statuses, await app.orders()], [[422, 503, 200, 201, 201], 1]);
});

Deno.test("an error after a write is the reply to every repeat, and a 503 invites one", async () => {
  await using app = await shop({
    *work() {
      yield* insert;
      return yield* Exception.fail({ tag: "SqlUnavailable" });
    },
  });
  deepEqual(await advice(app.post()), [503, "1", true]);
  deepEqual([await advice(app.post()), await app.orders()], [[503, "1", true], 1]);
  deepEqual(await advice(app.post({})), [503, null, true]);
  await using own = await shop({ work: () => new Response("{}", { status: 503 }) });
  deepEqual(await advice(own.post()), [503, "1", undefined]);
});

Deno.test("work that is left for after the reply stands", async () => {
  let mails = 0;
  await using app = await shop({
    *work() {
      yield* afterReply(defer(() => mails++));
      return text("Sent");
    },
  });
  deepEqual([await said(app.post()), await said(app.post())], ["200 Sent", "200 Sent again"]);
  await app.app.idle();
  equal(mails, 1);
});

Deno.test("a repeat that has waited in vain gets 409 with Retry-After", async () => {
  const { step, reached, open } = gate();
  await using app = await shop({
    middleware: [idempotent({ waitMs: 20 })],
    *work() {
      yield* step;
      return yield* placeOrder;
    },
  });
  const first = app.post();
  await reached;
  deepEqual(await advice(app.post()), [409, "1", undefined]);
  equal((await app.post(KEYED, "other")).status, 422);
  open();
  deepEqual([await said(first), await said(app.post())], ["201 Order 1", "201 Order 1 again"]);
});

for (const store of ["sql", "elsewhere"] as const) {
  for (const [kind, write] of [["commit", placeOrder], ["statement", insert]] as const) {
    Deno.test(`with the store "${store}", a request that has lost its claim makes no ${kind}`, async () => {
      const { step, reached, open } = gate();
      const time = clock();
      await using app = await shop({
        store: STORES[store](),
        handlers: [time.handler],
        *work() {
          yield* step;
          yield* write;
          return text("Done");
        },
      });
      const first = app.post();
      await reached;
      time.skip(60_000);
      equal(await said(app.post()), "200 Done");
      open();
      deepEqual(await advice(first), [503, "1", undefined]);
      deepEqual([await said(app.post()), await app.orders()], ["200 Done again", 1]);
    });
  }
}

Deno.test("in memory, a request that is running is never taken for dead", async () => {
  const { step, reached, open } = gate();
  const time = clock();
  await using app = await shop({
    middleware: [idempotent({ waitMs: 20 })],
    store: Store.memory(),
    handlers: [time.handler],
    *work() {
      yield* step;
      return yield* placeOrder;
    },
  });
  const first = app.post();
  await reached;
  time.skip(3_600_000);
  const waited = await advice(app.post());
  open();
  deepEqual(waited, [409, "1", undefined]);
  deepEqual([await said(first), await said(app.post())], ["201 Order 1", "201 Order 1 again"]);
});

Deno.test("a request that falls silent after a write is not run again", async () => {
  const { step, reached, open } = gate();
  const time = clock();
  await using app = await shop({
    handlers: [time.handler],
    *work() {
      const reply = yield* placeOrder;
      yield* step;
      return reply;
    },
  });
  const first = app.post();
  await reached;
  time.skip(60_000);
  deepEqual(await advice(app.post()), [409, null, true]);
  open();
  deepEqual([await said(first), await said(app.post())], ["201 Order 1", "201 Order 1 again"]);
});

Deno.test("a timeout after a write is the reply to a repeat, and one before it frees the key", async () => {
  let writes = false;
  await using app = await shop({
    middleware: [timeout(200), idempotent()],
    *work() {
      if (writes) yield* insert;
      writes = true;
      yield* Async.sleep(60_000);
    },
  });
  deepEqual(await advice(app.post()), [504, null, undefined]);
  deepEqual(await advice(app.post()), [504, null, true]);
  deepEqual([await advice(app.post()), await app.orders()], [[504, null, true], 1]);
});

Deno.test("a key expires", async () => {
  const time = clock();
  await using app = await shop({ handlers: [time.handler] });
  await app.post();
  time.skip(86_000_000);
  equal(await said(app.post()), "201 Order 1 again");
  time.skip(400_001);
  equal(await said(app.post()), "201 Order 2");
});

function replying(reply: () => unknown, middleware?: unknown[], store?: unknown) {
  return shop({
    middleware,
    store,
    *work() {
      yield* insert;
      return reply();
    },
  });
}

Deno.test("a repeat gets the final headers and bytes, however the reply was made", async () => {
  const page = layout(({ content }) => raw(`<main>${content}</main>`));
  const replies = [
    () => raw("<p>é</p>"),
    () => empty(),
    () => Response.json({ a: 1 }, { status: 202 }),
    () => new Response(new Uint8Array([0, 255, 10, 128])),
    () => text("\ufeffé".repeat(100_000)).withCookie("a", "1").withCookie("b", "2"),
    () => text("Gone", { status: 204 }),
    () => text("a,b").withHeaders({ "content-type": "text/csv", vary: "Accept" }),
    () => bytes(new Uint8Array([0, 255, 10, 128])),
    () => redirect("/orders/1"),
    () =>
      gen(function* () {
        return raw(`<form>${yield* idempotencyField()}</form>`);
      }),
  ];
  const cases = [Store.sql, Store.memory].flatMap((store) =>
    replies.map((reply) => ({ store, reply }))
  );
  for (const { store, reply } of cases) {
    await using app = await replying(reply, [requestId(), page, idempotent()], store());
    const [first, repeat] = [await app.post(), await app.post()];
    first.headers.set("idempotent-replayed", "true");
    deepEqual([repeat.status, ...repeat.headers], [first.status, ...first.headers]);
    equal((await repeat.bytes()).toHex(), (await first.bytes()).toHex());
  }
});

Deno.test("a reply that fills its last part, or nearly, is kept whole", async () => {
  // A part is 45,000 bytes in base64, of which the nonce, the tag and the head take under 100.
  let length = 44_900;
  await using app = await replying(() => text("a".repeat(length)));
  for (; length <= 45_000; length += 3) {
    const post = () => said(app.post({ "idempotency-key": `${length}` }));
    ok(`${await post()} again` === await post(), `${length}`);
  }
  ok((await app.stored()).some(({ key, value }) => key.endsWith(":1") && value === '1:""'));
});

Deno.test("a reply that is streamed or over 512 KiB arrives whole, and its repeat gets 409", async () => {
  const large = "a".repeat(512 * 1024 + 1);
  async function* slowly() {
    await new Promise((resolve) => setTimeout(resolve, 50));
    yield new TextEncoder().encode(large);
  }
  const events = { headers: { "content-type": "text/event-stream" } };
  const replies = [
    () => text(large),
    () => new Response(ReadableStream.from(slowly())),
    () => new Response(ReadableStream.from(slowly()), events),
  ];
  for (const reply of replies) {
    await using app = await replying(reply);
    ok(await (await app.post()).text() === large);
    deepEqual([await advice(app.post()), await app.orders()], [[409, null, true], 1]);
  }
});

Deno.test("a record and a reply of version 1 open", async () => {
  const id = "c473f0876b8b5d90b103a04cf2a8ff5677f25bcf";
  const owner = "e0cdd01e-b9d0-4169-acc9-a9c4e5d56a28";
  const record = { version: 1, state: "wrote", fingerprint: "a7ddbffd1435390c", owner, until: 0 };
  const reply = "gpqXIMbBSjOh+3+2PHE/D1B32B1CPZHMbFoIIiRhIQq0/HmECvtMZiVovsY+Y2/FPapP+gys" +
    "hascvzjw0yIFDdriP6n7DnI8UumIV3RkxcZwRm7Hxj8ch8+lVqnEqJL02yW6JoK5WJN4BQ==";
  await using app = await shop();
  await app.app.run(Store.set(`idempotent:${id}`, record));
  await app.app.run(Store.set(`idempotent-reply:${owner}:0`, reply));
  deepEqual([await said(app.post(KEYED, "tea")), await app.orders()], ["201 Order 1 again", 0]);
});

Deno.test("a record of another version is refused, and the route does not run", async () => {
  await using app = await shop();
  await app.post();
  await app.app.run(
    Sql.run(
      sql`update typelang_store_v1 set value = replace(value, '"version":1', '"version":2')`,
    ) as never,
  );
  deepEqual([(await app.post()).status, await app.orders()], [500, 1]);
  match(app.defects[0], /it has format version 2, and this release reads version 1/);
});

Deno.test("keys do not crowd the app out of a memory store, and none is dropped", async () => {
  const count = route("POST /", function* () {
    return text(`${(yield* Store.increment("count")).count}`);
  });
  const own = route("PUT /:key", function* ({ params }) {
    yield* Store.set(params.key, 1);
    return text("Set");
  });
  await using app = createApp({
    routes: [count, own],
    middleware: [idempotent()],
    handlers: [Store.memory({ maxEntries: 4 })],
  });
  const post = (key: string) => call(app, "POST /", { "idempotency-key": key });
  for (const key of "1234") equal(await said(post(key)), `200 ${key}`);
  deepEqual(await advice(post("5")), [503, "1", undefined]);
  for (const key of "abc") equal(await answer(app, `PUT /${key}`), "200 Set");
  deepEqual(await advice(post("1")), [409, null, true]);
  equal(await answer(app, "POST /"), "200 5");
});

Deno.test("OpenAPI shows the header and its errors on the routes that write", () => {
  const reply = () => text("");
  const app = createApp({
    routes: [
      route("GET /a", reply),
      route("POST /a", reply),
      group("", [idempotent({ required: true })], [route("POST /b", reply)]),
    ],
    middleware: [idempotent()],
  });
  type Operation = { parameters?: Record<string, unknown>[]; responses: object };
  const { paths } = openapi(app, { title: "Shop", version: "1" }) as never as {
    paths: Record<string, Record<string, Operation>>;
  };
  const shown = ({ parameters = [], responses }: Operation) => [
    parameters.map((each) => `${each.name} ${each.in} ${each.required}`),
    "409" in responses,
  ];
  deepEqual(shown(paths["/a"].get), [[], false]);
  deepEqual(shown(paths["/a"].post), [["Idempotency-Key header false"], true]);
  deepEqual(shown(paths["/b"].post), [["Idempotency-Key header true"], true]);
});
