import assert from "node:assert/strict";
import { Async, gen } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { bytes, createApp, json, middleware, route, text } from "@typelang/core/server";
import * as fc from "fast-check";
import { eventually, head, listen, Wire } from "../../support/wire.ts";
import { accepted, latin1, post, refused, streamOf } from "./echo.ts";

const TYPE = "multipart/form-data; boundary=b";
const body = Schema.Struct({
  note: Schema.optional(Schema.String),
  files: Schema.Array(Schema.File),
});
const limits = { bodyBytes: 2 ** 23 };

function folder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

function formOf(content: BlobPart, note = ""): FormData {
  const form = new FormData();
  form.set("files", new File([content], "é.bin", { type: "image/png" }));
  form.set("note", note);
  return form;
}

/** On older versions of Deno, `deepEqual` takes seconds over a few megabytes. */
function sameBytes(actual: Uint8Array, expected: Uint8Array): void {
  assert.ok(actual.length === expected.length && actual.every((byte, at) => byte === expected[at]));
}

const pattern = (length: number) => new Uint8Array(length).map((_, at) => at % 251);

Deno.test("a form on disk reads as it does in memory, wherever its chunks are cut", async () => {
  using dir = folder();
  const [onDisk, inMemory] = [dir.path, undefined].map((uploadDir) =>
    createApp({
      routes: [route("POST /", { body, uploadDir }, ({ body }) =>
        gen(function* () {
          const texts = yield* Async.await(() =>
            Promise.all(body.files.map((file) => file.text()))
          );
          return json([body.note, texts]);
        }))],
    })
  );
  const piece = fc.constantFrom(
    "\r\n",
    "\r",
    "\n",
    "--",
    "--bc",
    "\r\n--b x",
    "a",
    "z".repeat(9_000),
  );
  const content = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(""));
  const part = (headers: string, content: string) =>
    `--b \r\nContent-Disposition: form-data; ${headers}\r\n\r\n${content}\r\n`;
  await fc.assert(
    fc.asyncProperty(
      content,
      fc.array(content, { maxLength: 3 }),
      fc.nat(),
      async (note, files, seed) => {
        const whole = latin1(
          files.map((file) => part("name=files; filename=a", file)).join("") +
            part("name=note", note) + "--b--",
        );
        const size = whole.length > 2_000 ? 300 + seed % 500 : 1 + seed % 9;
        const chunks = Array.from(
          { length: Math.ceil(whole.length / size) },
          (_, at) => whole.slice(at * size, (at + 1) * size),
        );
        const expected = [note.trim() ? note.replaceAll("\r\n", "\n") : null, files];
        assert.deepEqual(await accepted(post(inMemory, whole, TYPE)), expected);
        assert.deepEqual(await accepted(post(onDisk, streamOf(...chunks), TYPE)), expected);
      },
    ),
    { seed: 4, numRuns: 60 },
  );
});

Deno.test("a file on disk is a File to the platform, until its request ends", async () => {
  using dir = folder();
  const content = pattern(3_000_000);
  let kept: File | undefined;
  const upload = route(
    "POST /",
    { body, limits, uploadDir: `${dir.path}/new` },
    ({ body }) =>
      gen(function* () {
        const file = kept = body.files[0];
        assert.deepEqual([file.name, file.type, file.size], ["é.bin", "image/png", content.length]);
        const slice = yield* Async.await(() => file.slice(8_000, 99_000).slice(-90_990).bytes());
        sameBytes(slice, content.slice(8_010, 99_000));
        const forwarded = yield* Async.await(() => new Response(formOf(file)).formData());
        sameBytes(
          yield* Async.await(() => (forwarded.get("files") as File).bytes()),
          content,
        );
        return bytes(file.stream());
      }),
  );
  const readsAfterwards = middleware((context, next) =>
    gen(function* () {
      const reply = yield* next;
      return reply.withHeaders({ "x-note": String((yield* context.body.form()).get("note")) });
    })
  );
  const app = createApp({ routes: [upload], middleware: [readsAfterwards] });
  const response = await post(app, formOf(content, "hello"));
  assert.equal(response.headers.get("x-note"), "hello");
  sameBytes(await response.bytes(), content);
  await assert.rejects(kept!.bytes(), /its request has ended/);
  assert.deepEqual([...Deno.readDirSync(`${dir.path}/new`)], []);
});

Deno.test("limits hold for a form on disk, and other bodies are read as usual", async () => {
  using dir = folder();
  const options = { body, limits: { bodyBytes: 2 ** 21, fields: 2 }, uploadDir: dir.path };
  const app = createApp({ routes: [route("POST /", options, ({ body }) => json(body.note))] });
  await refused(post(app, formOf(pattern(2 ** 21))), 413, /2097152 bytes/);
  await refused(post(app, formOf("", "a".repeat(2 ** 20 + 1))), 413, /not files .* 1048576 bytes/);
  const many = formOf("");
  many.append("files", "");
  await refused(post(app, many), 413, /2 fields/);
  await refused(post(app, "--b\r\n", TYPE), 400, /closing boundary/);
  assert.equal(await accepted(post(app, new URLSearchParams({ note: "a" }))), "a");
  assert.throws(() => route("POST /", { uploadDir: dir.path }, () => text("")), /a body schema/);
});

Deno.test("an upload that stalls or is abandoned runs no route and leaves no file open", async () => {
  using dir = folder();
  const { open } = Deno;
  using _ = { [Symbol.dispose]: () => void (Deno.open = open) };
  const files: Deno.FsFile[] = [];
  Deno.open = async (...args) => files[files.push(await open(...args)) - 1];
  const seen: unknown[] = [];
  const upload = (path: "/" | "/quick", bodyTimeoutMs: number) =>
    route(
      `POST ${path}`,
      { body, limits: { bodyTimeoutMs }, uploadDir: dir.path },
      () => json(seen.push("ran")),
    );
  const app = createApp({
    routes: [upload("/", 60_000), upload("/quick", 20)],
    onDefect: (error) => seen.push(error),
  });
  const start = (line: string) =>
    head(line, { "content-type": TYPE, "content-length": "99999" }) +
    `--b\r\nContent-Disposition: form-data; name=files; filename=a\r\n\r\n${"a".repeat(9_000)}`;
  await using server = listen(app);
  {
    using left = await Wire.connect(server.port);
    await left.write(start("POST /"));
    await eventually(() => files.length === 1);
  }
  using stalled = await Wire.connect(server.port);
  await stalled.write(start("POST /quick"));
  assert.match(await stalled.readUntil("within 20 ms."), /^HTTP\/1.1 408/);
  await eventually(() => files.every(isClosed));
  assert.deepEqual(seen, []);
});

function isClosed(file: Deno.FsFile): boolean {
  try {
    file.statSync();
    return false;
  } catch (error) {
    return error instanceof Deno.errors.BadResource;
  }
}

Deno.test("the manual's recipe saves an upload under a name of its own", async () => {
  using dir = folder();
  const page = Deno.readTextFileSync(new URL("../../../docs/forms.md", import.meta.url));
  const recipe = /## Take an upload.*?```ts\n(.*?)```/s.exec(page)![1].replace(
    '"./videos"',
    JSON.stringify(dir.path),
  );
  const { default: app } = await import(
    `data:application/typescript,${encodeURIComponent(recipe)}`
  );
  const content = pattern(2_000_000);
  const form = new FormData();
  form.set("title", " Holiday ");
  form.set("video", new File([content], "../holiday.mp4"));
  const response = await app.fetch(
    new Request("http://localhost/videos", { method: "POST", body: form }),
  );
  const { id, ...rest } = await response.json();
  assert.deepEqual([response.status, rest], [201, { title: "Holiday", bytes: content.length }]);
  assert.deepEqual([...Deno.readDirSync(dir.path)].map(({ name }) => name), [id]);
  sameBytes(Deno.readFileSync(`${dir.path}/${id}`), content);
});
