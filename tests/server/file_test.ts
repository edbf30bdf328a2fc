import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import * as fc from "fast-check";
import { staticFiles } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { bytes, createApp, download, file, mount, route, text } from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

function folder() {
  const top = Deno.makeTempDirSync();
  const root = `${top}/files`;
  Deno.mkdirSync(root);
  const files = { "a b.txt": "0123456789", "blob": "%PDF", ".env": "x", "index.html": "home" };
  for (const [name, body] of Object.entries(files)) Deno.writeTextFileSync(`${root}/${name}`, body);
  Deno.writeTextFileSync(`${top}/secret`, "secret");
  Deno.symlinkSync("../secret", `${root}/link`);
  return { root, [Symbol.dispose]: () => Deno.removeSync(top, { recursive: true }) };
}

Deno.test("file sends a type, validators and ranges, and replays without the disk", async () => {
  using disk = folder();
  const path = `${disk.root}/a b.txt`;
  const kept: Recording[] = [];
  const headers = { "Cache-Control": "max-age=5", "Content-Type": "text/x-digits" };
  const app = createApp({
    routes: [
      route("ALL /", () => file(path)),
      route("GET /url", () => file(pathToFileURL(path), { headers })),
    ],
    middleware: [recorder({ save: (recording) => kept.push(recording), when: () => true })],
  });
  await using server = listen(app);
  const whole = await ask(server, "GET /");
  assert.equal(whole.body, "0123456789");
  assert.equal(whole.headers.get("content-type"), "text/plain; charset=utf-8");
  assert.equal(whole.headers.get("cache-control"), "private, no-cache");
  const known = { "if-none-match": whole.headers.get("etag")! };
  assert.equal((await ask(server, "GET /", known)).status, 304);
  assert.equal((await ask(server, "POST /", known)).body, "0123456789");
  assert.equal((await ask(server, "GET /", { range: "bytes=-3" })).body, "789");
  assert.equal((await ask(server, "GET /", { range: "bytes=10-" })).status, 416);
  assert.equal((await ask(server, "HEAD /")).headers.get("content-length"), "10");
  const own = (await ask(server, "GET /url")).headers;
  assert.deepEqual([own.get("cache-control"), own.get("content-type")], Object.values(headers));
  await app.idle();
  Deno.removeSync(path);
  assert.equal(await (await replay(app, kept[0])).response.text(), "0123456789");
});

Deno.test("no name leads file out of its folder, and a missing file is a plain 404", async () => {
  using disk = folder();
  const { root } = disk;
  const app = createApp({
    routes: [
      route("GET /joined/:name", ({ params }) => file(`${root}/${params.name}`)),
      route("GET /rooted/:name", function* ({ params }) {
        return download(yield* file(params.name, { root }), "請求書.pdf");
      }),
    ],
  });
  const nowhere = [
    "..%2Fsecret",
    "..%5Csecret",
    "blob%00",
    "blob%2Fx",
    "none",
    "%2F",
    "x".repeat(300),
  ];
  const paths = [
    ...nowhere.map((name) => `/joined/${name}`),
    ...[...nowhere, "link", ".env", encodeURIComponent(`${root}/blob`)].map((n) => `/rooted/${n}`),
  ];
  for (const path of paths) {
    const { status, headers } = await call(app, `GET ${path}`);
    assert.deepEqual([status, headers.get("content-disposition")], [404, null], path);
  }
  const { headers } = await call(app, "GET /rooted/blob");
  assert.equal(headers.get("content-type"), "application/pdf");
  assert.equal(
    headers.get("content-disposition"),
    `attachment; filename="___.pdf"; filename*=UTF-8''%E8%AB%8B%E6%B1%82%E6%9B%B8.pdf`,
  );
});

Deno.test("a download's name may be any text, and stays one well-formed header", () => {
  const header = (name: string) => download(text(""), name).header("content-disposition")!;
  const FORM = /^attachment; filename="([ !#$&-.0-[\]-~]*)"(?:; filename\*=UTF-8''([\w%.!~-]+))?$/;
  const tricky = fc.constantFrom(..."\"';%\\/\r\n\0 é😀*(\u202e", "\ud800");
  const names = fc.oneof(
    ...[tricky, "binary" as const].map((unit) => fc.string({ unit, minLength: 1 })),
  );
  fc.assert(
    fc.property(names, (name) => {
      const [, plain, encoded] = FORM.exec(header(name))!;
      const read = encoded === undefined ? plain : decodeURIComponent(encoded);
      assert.equal(read, name.toWellFormed().replace(/[/\\\p{Cc}\p{Bidi_Control}]/gu, "_"));
    }),
    { seed: 6, numRuns: 1_000 },
  );
  assert.match(header("résumé.pdf"), /filename="resume.pdf"/);
  assert.match(header(`${"a".repeat(9_000)}.pdf`), /"a{251}\.pdf"$/);
  const byHand = text("").withHeaders({
    "content-disposition": 'attachment; filename="請求書.pdf"',
  });
  assert.equal(byHand.header("content-disposition"), header("請求書.pdf"));
});

Deno.test("a name gives a download its type, but never one that runs in the page", () => {
  const type = (name: string, inline = false) =>
    download(bytes(new Uint8Array(1)), name, { inline }).header("content-type");
  assert.equal(type("a.CSV"), "text/csv; charset=utf-8");
  assert.equal(type("a.pdf", true), "application/pdf");
  for (const name of ["a.html", "a.svg"]) {
    assert.equal(type(name, true), "application/octet-stream");
  }
  assert.throws(() => download(file("a") as never, "a"), /run file\(\) with yield\*/);
});

Deno.test("static files are served under a base path or a mount, whose index gets its slash", async () => {
  using disk = folder();
  const options = { routes: [], middleware: [staticFiles({ root: disk.root })] };
  const based = createApp({ ...options, basePath: "/shop" });
  for (const app of [based, createApp({ routes: [mount("/shop", createApp(options))] })]) {
    assert.equal(await answer(app, "GET /shop/blob"), "200 %PDF");
    assert.equal(await answer(app, "GET /shop/"), "200 home");
    assert.equal((await call(app, "GET /shop?a")).headers.get("location"), "./shop/?a");
    assert.equal((await call(app, "GET /blob")).status, 404);
  }
});
