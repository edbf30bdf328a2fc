/** What `Http` sends and reads is what was meant, or is refused. */
import assert from "node:assert/strict";
import { Exception, Http, type HttpError, type Program, Secret, stack } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { Schema as E } from "effect";
import * as v from "valibot";
import { z } from "zod";

type Call<A> = Program<A, Http | Exception<HttpError>>;

const API = "https://api.example/x";

async function bodyOf(call: Call<{ body: unknown }>, answer: Parameters<typeof Http.stub>[0]) {
  const result = await stack(Http.stub(answer), Exception.tryCatch()).run(call);
  return result.tag === "Ok" ? result.value.body : result.error.tag;
}

async function errorOf(
  call: Call<unknown>,
  handler = Http.live(),
): Promise<Record<string, unknown>> {
  const result = await stack(handler, Exception.tryCatch()).run(call);
  assert.ok(result.tag === "Err");
  return result.error;
}

Deno.test("integers past 2^53 are exact, and a number schema takes only those that it can hold", async () => {
  const read = (text: string, decode: "json" | Schema<unknown> | z.ZodType) =>
    bodyOf(Http.get(API, { decode }), () => new Response(text));
  assert.deepEqual(
    await read('[9007199254740993,1,0.1234567890123456,"9007199254740993"]', "json"),
    [
      9007199254740993n,
      1,
      0.1234567890123456,
      "9007199254740993",
    ],
  );
  assert.equal(await read("-9223372036854775808", Schema.BigInt), -(2n ** 63n));
  assert.equal(await read("18446744073709551615", z.bigint()), 2n ** 64n - 1n);
  assert.equal(await read("7", z.bigint()), 7n);
  assert.equal(await read("7.5", z.bigint()), "HttpDecode");
  const ids = '[{"id":7,"n":7},{"id":"8","n":1e20},{"id":9007199254740993,"n":0}]';
  for (
    const rows of [
      z.array(z.object({ id: z.bigint().nullable(), n: z.number() })),
      v.array(v.object({ id: v.bigint(), n: v.number() })),
      E.toStandardSchemaV1(E.Array(E.Struct({ id: E.BigInt, n: E.Number }))),
    ]
  ) {
    const expected = [{ id: 7n, n: 7 }, { id: 8n, n: 1e20 }, { id: 9007199254740993n, n: 0 }];
    assert.deepEqual(await read(ids, rows as never), expected);
  }
  assert.equal(await read("100000000000000000000", Schema.Number), 1e20);
  assert.equal(await read("9007199254740993", Schema.Number), "HttpDecode");
});

Deno.test("no content is undefined, where the schema allows that", async () => {
  const none = () => new Response(null, { status: 204 });
  assert.equal(
    await bodyOf(Http.delete(API, { decode: z.object({}).optional() }), none),
    undefined,
  );
  assert.equal(await bodyOf(Http.delete(API, { decode: "json" }), none), undefined);
  assert.equal(await bodyOf(Http.delete(API, { decode: z.object({}) }), none), "HttpDecode");
  assert.equal(
    await bodyOf(Http.get(API, { decode: "json" }), () => new Response("")),
    "HttpDecode",
  );
});

Deno.test("what JSON would lose is refused, and a bigint is sent as its digits", async () => {
  const key = Secret.of("sk_1");
  const lost = {
    Set: new Set([1]),
    Map: new Map(),
    Secret: key,
    Error: new Error("x"),
    RegExp: /a/,
    bytes: new Uint8Array([1, 2]),
    NaN: NaN,
    Date: new Date("never"),
    iterable: new Headers({ a: "b" }),
  };
  for (const [kind, value] of Object.entries(lost)) {
    assert.throws(() => Http.post(API, { json: { a: [{ b: value }] } }), RegExp(`${kind} at "b"`));
  }
  const form = new FormData();
  form.set("key", `${key}`);
  const slips = [
    { headers: { authorization: `Bearer ${key}` } },
    ...["a", "ab", "abc"].map((name) => ({ headers: { authorization: btoa(`${name}:${key}`) } })),
    { body: new URLSearchParams({ key: `${key}` }) },
    { body: form },
    { body: JSON.stringify({ key }) },
    { body: new TextEncoder().encode(`${key}`) },
    { json: { auth: `Bearer ${key}` } },
  ];
  for (const options of slips) assert.throws(() => Http.post(API, options), /reveal/);
  assert.throws(() => Http.get(`${API}?key=${key}`), /reveal/);
  assert.throws(() => Http.get(`${API}?${new URLSearchParams({ key: `${key}` })}`), /reveal/);
  // What follows is other code, in which the same text is a user's.
  await Promise.resolve();
  const json = { id: 2n ** 63n, empty: {}, text: "<redacted>" };
  assert.equal(
    await bodyOf(Http.post(API, { json }), ({ body }) => new Response(body)),
    '{"id":"9223372036854775808","empty":{},"text":"<redacted>"}',
  );
});

Deno.test("multipart always has its boundary", async () => {
  const body = new FormData();
  body.set("a", "tea");
  const headers = { "content-type": "multipart/form-data" };
  const field = async (request: Request) => new Response((await request.formData()).get("a"));
  assert.equal(await bodyOf(Http.post(API, { body, headers }), field), "tea");
  assert.throws(() => Http.post(API, { body: "a", headers }), /no boundary/);
});

Deno.test("Retry-After is given in milliseconds, from seconds or any form of date", async () => {
  const waits = {
    "3": 3_000,
    "Sun, 06 Nov 1994 08:49:37 GMT": 7_000,
    "Sunday, 06-Nov-94 08:49:37 GMT": 7_000,
    "Sun Nov  6 08:49:37 1994": 7_000,
    "Sat, 05 Nov 1994 08:49:37 GMT": 0,
    "-1": undefined,
    "soon": undefined,
  };
  for (const [value, ms] of Object.entries(waits)) {
    const headers = { "retry-after": value, date: "Sun, 06 Nov 1994 08:49:30 GMT" };
    const busy = Http.stub(() => new Response("", { status: 429, headers }));
    assert.equal((await errorOf(Http.get(API), busy)).retryAfterMs, ms, value);
  }
});

Deno.test("a network error is uncertain if a request that may write may have arrived", async () => {
  const origin = ({ port }: Deno.NetAddr) => `http://127.0.0.1:${port}`;
  const closed = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const nowhere = origin(closed.addr);
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  closed.close();
  const answering = async (answer: string) => {
    using connection = await listener.accept();
    await connection.read(new Uint8Array(4096));
    await connection.write(new TextEncoder().encode(answer));
  };
  const uncertain = async (method: string, answer: string) =>
    (await Promise.all([errorOf(Http.request(method, origin(listener.addr))), answering(answer)]))[
      0
    ]
      .uncertain;
  assert.equal((await errorOf(Http.post(nowhere))).uncertain, false);
  assert.equal(await uncertain("GET", ""), false);
  assert.equal(await uncertain("POST", ""), true);
  assert.equal(await uncertain("PUT", "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\na"), true);
  assert.equal(
    await uncertain("POST", `HTTP/1.1 303 See Other\r\nlocation: ${nowhere}\r\n\r\n`),
    true,
  );
});
