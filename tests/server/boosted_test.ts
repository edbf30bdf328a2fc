import assert from "node:assert/strict";
import { Stream } from "@typelang/core";
import { bytes, createApp, download, file, route } from "@typelang/core/server";
import { call } from "../support/apps.ts";

const BOOSTED = { "hx-request": "true", "hx-boosted": "true" };
const upload = new TextEncoder().encode("<b>hi</b>");
const typed = (type: string) => ({ headers: { "content-type": type } });
const app = createApp({
  routes: [
    route("GET /file", () => file(new URL(import.meta.url))),
    route("GET /bytes", () => bytes(upload, typed("text/plain"))),
    route("GET /stream", () => bytes(Stream.fromIterable(["<b>hi</b>"]))),
    route("GET /download", () => download(bytes(upload, typed("text/html")), "a.html")),
    route("GET /page", () => bytes(upload).withHeaders({ "content-type": "text/html" })),
    route("GET /missing", () => file("no-such-file.txt")),
  ],
});

Deno.test("a boosted link to bytes that are no page is left to the browser", async () => {
  for (const path of ["/file", "/bytes?a=1", "/stream", "/download"]) {
    const boosted = await call(app, `GET ${path}`, BOOSTED);
    assert.deepEqual([boosted.status, boosted.headers.get("hx-redirect")], [204, path]);
    const plain = await call(app, `GET ${path}`);
    assert.deepEqual([plain.status, plain.headers.get("vary")], [200, "HX-Boosted"]);
    assert.match(await plain.text(), /<b>hi<\/b>/);
  }
});

Deno.test("a copy in the browser's cache is not swapped in either", async () => {
  const first = await call(app, "GET /file");
  await first.body?.cancel();
  const asked = { ...BOOSTED, "if-none-match": first.headers.get("etag")! };
  assert.equal((await call(app, "GET /file", asked)).headers.get("hx-redirect"), "/file");
});

Deno.test("a page and an error are swapped as always", async () => {
  assert.equal(await (await call(app, "GET /page", BOOSTED)).text(), "<b>hi</b>");
  assert.equal((await call(app, "GET /missing", BOOSTED)).status, 404);
});
