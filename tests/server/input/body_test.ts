import assert from "node:assert/strict";
import { Async, gen } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, json, middleware, mount, route } from "@typelang/core/server";
import {
  accepted,
  echo,
  FORM,
  issues,
  JSON_TYPE,
  latin1,
  post,
  refused,
  streamOf,
} from "./echo.ts";

const Named = Schema.Struct({ name: Schema.String });
const app = echo(Named);
const utf16 = (text: string) =>
  new Uint8Array(Uint16Array.from(text, (character) => character.charCodeAt(0)).buffer);

Deno.test("media types are parsed, not compared", async () => {
  for (const type of ['Application/JSON ; Charset="UTF-8"', "application/merge-patch+json;v=1"]) {
    assert.deepEqual(await accepted(post(app, '{"name":"Zoë"}', type)), { name: "Zoë" });
  }
  for (const type of ["text/plain; a=application/json", "application/jsonp"]) {
    await refused(post(app, "{}", type), 415, /send application\/json, application\/x-www/);
  }
  await refused(post(app, latin1("{}")), 415, /Content-Type is missing/);
  await refused(post(app, '{"name":"a"}', FORM), 415, /looks like JSON/);
  for (const type of [JSON_TYPE, FORM]) {
    const packed = new Blob(["{}"]).stream().pipeThrough(new CompressionStream("gzip"));
    await refused(post(app, packed, type, { "content-encoding": "gzip" }), 415, /"gzip"/);
  }
});

Deno.test("a byte order mark is ignored and a declared charset is honoured", async () => {
  const cases: [BodyInit, string][] = [
    ['\ufeff{"name":"Zoë"}', JSON_TYPE],
    [utf16('\ufeff{"name":"Zoë"}'), `${JSON_TYPE}; charset=utf-16`],
    [utf16('{"name":"Zoë"}'), `${JSON_TYPE}; charset=utf-16le`],
    [latin1('{"name":"Zoë"}'), `${JSON_TYPE}; charset=ISO-8859-1`],
    ["\ufeffname=Zo%C3%AB\r\n", FORM],
    ["name=Zo%EB", `${FORM}; charset=windows-1252`],
    ["_charset_=windows-1252&name=Zo%C3%AB", FORM],
    [latin1("name=Zoë"), `${FORM}; charset=latin1`],
  ];
  for (const [body, type] of cases) {
    assert.deepEqual(await accepted(post(app, body, type)), { name: "Zoë" });
  }
  const katakana = post(app, "name=%83A", `${FORM}; charset=shift_jis`);
  assert.deepEqual(await accepted(katakana), { name: "ア" });
  assert.deepEqual(await accepted(post(app, "name=\ufffd+100%", FORM)), { name: "\ufffd 100%" });
  const strays = post(app, "name=%C3%AB%u00EB%%u%4", FORM);
  assert.deepEqual(await accepted(strays), { name: "ë%u00EB%%u%4" });
});

Deno.test("text that is not in its charset is refused, never garbled", async () => {
  await refused(post(app, latin1('{"name":"Zoë"}'), JSON_TYPE), 400, /not valid UTF-8/);
  await refused(post(app, "name=Zo%EB", FORM), 400, /the field "name" is not valid UTF-8/);
  await refused(post(app, utf16('\ufeff{"name":"a"}'), JSON_TYPE), 400, /not valid UTF-8/);
  await refused(post(app, utf16("name=a"), FORM), 400, /UTF-16/);
  await refused(post(app, "{}", `${JSON_TYPE}; charset=ebcdic`), 415, /"ebcdic"/);
});

Deno.test("malformed JSON is 400, with its place but none of its text", async () => {
  await refused(post(app, '{"name":"a",}', JSON_TYPE), 400, /line 1 column 13/);
  await refused(post(app, "", JSON_TYPE), 400, /Unexpected end/);
  for (const padding of ["", " ".repeat(99)]) {
    const body = `${padding}{"password":hunter2}${padding}`;
    await refused(post(app, body, JSON_TYPE), 400, /\(Unexpected token 'h'\)\.$/);
  }
});

Deno.test("no body at all is a form whose fields are missing", async () => {
  assert.deepEqual(await issues(post(app, null)), ["name: is missing"]);
});

Deno.test("each limit holds at its default and can be changed for a route", async () => {
  const any = echo(Schema.Unknown);
  const nested = (levels: number) => "[".repeat(levels) + "]".repeat(levels);
  const text = (bytes: number) => `"${"[".repeat(bytes - 2)}"`;
  const fields = (count: number) => "a=1&".repeat(count);
  await accepted(post(any, text(2 ** 20), JSON_TYPE));
  await refused(post(any, text(2 ** 20 + 1), JSON_TYPE), 413, /1048576 bytes/);
  await accepted(post(any, nested(64), JSON_TYPE));
  await refused(post(any, nested(65), JSON_TYPE), 400, /deeper than 64/);
  await accepted(post(any, `a${"[a]".repeat(63)}=1`, FORM));
  await refused(post(any, `a${"[a]".repeat(100_000)}=1`, FORM), 400, /deeper than 64/);
  await refused(post(app, `name=a&a${".a".repeat(64)}=1`, FORM), 400, /deeper than 64/);
  await refused(post(any, `${"a".repeat(1_025)}=1`, FORM), 400, /longer than 1024/);
  await accepted(post(any, fields(1_000), FORM));
  await refused(post(any, fields(1_001), FORM), 413, /1000 fields/);
  const zeros = JSON.stringify(new Array(100_000).fill(0));
  assert.equal((await issues(post(echo(Schema.Array(Named)), zeros, JSON_TYPE))).length, 100);

  const own = echo(Schema.Unknown, { bodyBytes: 2 ** 21, depth: 2, fields: 1 });
  await accepted(post(own, text(2 ** 21), JSON_TYPE));
  await refused(post(own, nested(3), JSON_TYPE), 400, /deeper than 2/);
  await refused(post(own, fields(2), FORM), 413, /1 fields/);
  const terse = echo(Schema.Array(Named), { issues: 2 });
  assert.equal((await issues(post(terse, zeros, JSON_TYPE))).length, 2);
});

Deno.test("a Content-Length that understates the body does not lift the limit", async () => {
  const small = echo(Named, { bodyBytes: 4 });
  await refused(post(small, "name=Ada", FORM, { "content-length": "1" }), 413, /4 bytes/);
});

const drain = (stream: ReadableStream<Uint8Array>) =>
  Async.await(() => new Response(stream).text());

Deno.test("a body can be read again in any form, whichever came first", async () => {
  const everyWay = createApp({
    routes: [route("POST /", ({ body, headers }) =>
      gen(function* () {
        if (headers.has("x-stream-first")) yield* drain(yield* body.stream());
        const size = (yield* body.bytes()).length;
        const field = (yield* body.form()).has("12");
        const streamed = yield* drain(yield* body.stream());
        return json([size, field, streamed, yield* body.text(), yield* body.json()]);
      }))],
  });
  const variants: Record<string, string>[] = [{}, { "content-length": "2" }];
  for (const headers of variants.flatMap((each) => [each, { ...each, "x-stream-first": "1" }])) {
    const body = streamOf(latin1("1"), latin1("2"));
    assert.deepEqual(await accepted(post(everyWay, body, FORM, headers)), [
      2,
      true,
      "12",
      "12",
      12,
    ]);
  }
});

Deno.test("a large streamed body is not kept, and reading it again says so", async () => {
  const defects: unknown[] = [];
  const upload = route(
    "POST /",
    { limits: { bodyBytes: 2 ** 22 } },
    ({ body }) =>
      gen(function* () {
        assert.equal((yield* drain(yield* body.stream())).length, 2 ** 21);
        return json(yield* body.text());
      }),
  );
  const app = createApp({ routes: [upload], onDefect: (error) => defects.push(error) });
  const half = new Uint8Array(2 ** 20);
  assert.equal((await post(app, streamOf(half, half))).status, 500);
  assert.match(String(defects), /more than 1 MiB of it was streamed/);
});

Deno.test("a stream that passes the limit ends the request in 413", async () => {
  const upload = route("POST /", { limits: { bodyBytes: 3 } }, ({ body }) =>
    gen(function* () {
      return json(yield* drain(yield* body.stream()));
    }));
  const app = createApp({ routes: [upload] });
  await refused(post(app, streamOf(latin1("ab"), latin1("cd"))), 413, /3 bytes/);
});

Deno.test("a schema and a mount still get a body that middleware has read", async () => {
  const peek = middleware(({ body }, next) =>
    gen(function* () {
      assert.equal((yield* body.form()).get("name"), "Ada");
      return yield* next;
    })
  );
  const decoding = route("POST /", { body: Named }, ({ body }) => json(body));
  const mounted = mount(
    "/",
    async (request) => Response.json(Object.fromEntries(await request.formData())),
  );
  for (const last of [decoding, mounted]) {
    const app = createApp({ routes: [last], middleware: [peek] });
    assert.deepEqual(await accepted(post(app, "name=Ada", FORM)), { name: "Ada" });
  }
});

Deno.test("a body used up through the platform's request is a defect, not an empty body", async () => {
  const defects: unknown[] = [];
  const twice = route("POST /", ({ body, request }) =>
    gen(function* () {
      yield* Async.await(() => request.text());
      return json(yield* body.text());
    }));
  const app = createApp({ routes: [twice], onDefect: (error) => defects.push(error) });
  assert.equal((await post(app, "a", FORM)).status, 500);
  assert.equal((await post(app, "a", FORM, { "content-length": "1" })).status, 500);
  assert.equal(defects.filter((error) => /already/.test(String(error))).length, 2);
});
