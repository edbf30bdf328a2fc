import assert from "node:assert/strict";
import { Async, gen } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, json, route } from "@typelang/core/server";
import * as fc from "fast-check";
import { accepted, echo, issues, latin1, post, refused, streamOf } from "./echo.ts";

const Upload = Schema.Struct({
  note: Schema.optional(Schema.String),
  files: Schema.Array(Schema.File),
});

const app = createApp({
  routes: [route("POST /", { body: Upload }, ({ body }) =>
    gen(function* () {
      const files = [];
      for (const file of body.files) {
        files.push([file.name, file.type, [...yield* Async.await(() => file.bytes())]]);
      }
      return json({ note: body.note, files });
    }))],
});

const TYPE = "multipart/form-data; boundary=b";
const part = (headers: string, content: string) =>
  `--b\r\nContent-Disposition: form-data; ${headers}\r\n\r\n${content}\r\n`;
const send = (body: string, type = TYPE, to = app) => post(to, latin1(body), type);

Deno.test("uploads keep their names and bytes", async () => {
  const name = fc.oneof(
    fc.string({ unit: "grapheme", minLength: 1 }),
    fc.constantFrom('a "b"; c=d.txt', "..\\dir/é 😀.png", "100%.txt", "a\\"),
  );
  const files = fc.array(fc.tuple(name, fc.uint8Array()), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(files, async (files) => {
      const form = new FormData();
      for (const [name, bytes] of files) {
        form.append("files", new File([bytes.slice()], name, { type: "image/png" }));
      }
      assert.deepEqual(await accepted(post(app, form)), {
        files: files.map(([name, bytes]) => [name, "image/png", [...bytes]]),
      });
    }),
    { seed: 4, numRuns: 200 },
  );
});

Deno.test("an empty file input is absent, and an empty file is a file", async () => {
  const untouched = part('name="files"; filename=""', "") + "--b--";
  assert.deepEqual(await accepted(send(untouched)), { files: [] });
  const optional = echo(Schema.Struct({ files: Schema.optional(Schema.File) }));
  assert.deepEqual(await accepted(send(untouched, TYPE, optional)), {});
  const required = echo(Schema.Struct({ files: Schema.File }));
  assert.deepEqual(await issues(send(untouched, TYPE, required)), ["files: is missing"]);
  assert.deepEqual(await accepted(send(part('name="files"; filename="a"', "") + "--b--")), {
    files: [["a", "text/plain", []]],
  });
});

Deno.test("preambles, padding, near-boundaries and other clients' spellings are read", async () => {
  const body = "preamble\r\n--b \r\ncontent-disposition:form-data;NAME=note\r\n\r\na\r\n--bc\r\n" +
    part("name=files; filename=e.txt; filename*=utf-8''%C3%A9.txt", "x") + "--b--\r\nepilogue";
  assert.deepEqual(await accepted(send(body, 'Multipart/Form-Data; x=y; Boundary="b"')), {
    note: "a\n--bc",
    files: [["é.txt", "text/plain", [120]]],
  });
});

Deno.test("a part's charset is honoured, and text that is not UTF-8 is refused", async () => {
  const note = part('name="note"', "Zoë");
  const own = part('name="note"\r\nContent-Type: text/plain; charset=latin1', "Zoë");
  assert.deepEqual(await accepted(send(`${own}--b--`)), { note: "Zoë", files: [] });
  await refused(send(`${part("name=_charset_", "latin1")}${note}--b--`), 400, /not valid UTF-8/);
  await refused(send(`${note}--b--`), 400, /"note" is not valid UTF-8/);
});

Deno.test("a malformed form is refused with its cause", async () => {
  const note = part('name="note"', "a");
  await refused(send(note), 400, /closing boundary/);
  await refused(send(`${note}--b--`, "multipart/form-data"), 400, /no usable boundary/);
  await refused(send(`${note}--b--`, `${TYPE}2`), 400, /boundary of Content-Type is not in/);
  await refused(send(`${note}--b--`.replaceAll("\r", "")), 400, /CRLF/);
  await refused(send(`${note.slice(0, -2)}\n${note}--b--`), 400, /CRLF/);
  await refused(send(`${note.slice(5)}${note}--b--`), 400, /before the first boundary/);
  await refused(send(`${note}--b--`.replaceAll("\n", "")), 400, /CRLF, not CR/);
  await refused(send([...`${note}--b--`].join("\0")), 400, /boundary of Content-Type is not in/);
  await refused(send(part("x=y", "a") + "--b--"), 400, /no name/);
  await refused(send(part(`name="${"a".repeat(9_000)}"`, "a") + "--b--"), 400, /8192 bytes/);
  const encoded = part("name=note\r\nContent-Transfer-Encoding: base64", "YQ==");
  await refused(send(`${encoded}--b--`), 415, /"base64"/);
  await refused(send(`${note.repeat(1_001)}--b--`), 413, /1000 fields/);
});

Deno.test("stray bytes before the first boundary do not cost the first field", async () => {
  for (const stray of ["\n", " ", "\r", "\0", "\xef\xbb\xbf", "\xef\xbb\xbf\n", "title\n"]) {
    const body = `${stray}${part('name="note"', "a")}--b--`;
    assert.deepEqual(await accepted(send(body)), { note: "a", files: [] });
  }
});

Deno.test("the form's charset covers the names of files, and a part may have no content", async () => {
  const body = part('name="files"; filename="é"', "") +
    "--b\r\nContent-Disposition: form-data; name=note\r\n\r\n--b--";
  assert.deepEqual(await accepted(send(body, `${TYPE}; charset=latin1`)), {
    files: [["é", "text/plain", []]],
  });
});

Deno.test("an untouched file input does not clear a nullable file", async () => {
  const Change = Schema.Struct({ photo: Schema.optional(Schema.nullable(Schema.File)) });
  for (const untouched of ['name="photo"; filename=""', 'name="photo"']) {
    assert.deepEqual(await accepted(send(`${part(untouched, "")}--b--`, TYPE, echo(Change))), {});
  }
});

Deno.test("a form that is parsed as it arrives reads the same, wherever it is cut", async () => {
  const large = createApp({
    routes: [
      route("POST /", { body: Upload, limits: { bodyBytes: 2 ** 22 } }, function* ({ body }) {
        return json([body.note, yield* Async.await(() => body.files[0].text())]);
      }),
    ],
  });
  const piece = fc.constantFrom(
    "\r\n--bc",
    "\r\n",
    "--b-",
    "\r",
    "x".repeat(190),
    "y".repeat(9_000),
  );
  const content = fc.array(piece).map((pieces) => `.${pieces.join(".")}`);
  await fc.assert(
    fc.asyncProperty(content, fc.array(fc.nat(30_000)), fc.nat(400), async (text, cuts, near) => {
      const whole = latin1(
        `${part("name=files; filename=a", text)}${part("name=note", text)}--b--`,
      );
      const edges = [0, near, text.length + near % 99, ...cuts, whole.length].sort((a, b) => a - b);
      const chunks = edges.slice(1).map((end, at) => whole.slice(edges[at], end));
      assert.deepEqual(await accepted(post(large, streamOf(...chunks), TYPE)), [
        text.replaceAll("\r\n", "\n"),
        text,
      ]);
    }),
    { seed: 4, numRuns: 200 },
  );
});
