/** Text and JSON that htmx asks for. `tests/e2e/htmx_trouble_test.tsx` shows them in a browser. */
import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import * as fc from "fast-check";
import { secureHeaders } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp, download, hx, json, type Reply, route, text } from "@typelang/core/server";
import { call, PARTIAL } from "../support/apps.ts";

const SAID = "<b>Tom</b> & Jerry &lt; 3 < 4";
const ESCAPED = "&lt;b>Tom&lt;/b> & Jerry &amp;lt; 3 < 4";

const ask = (reply: Reply, headers: HeadersInit = PARTIAL) =>
  call(
    createApp({ routes: [route("GET /", () => reply)], middleware: [secureHeaders()] }),
    "GET /",
    headers,
  );

Deno.test("text is escaped once for htmx, and for no other client", async () => {
  const reply = text(SAID);
  for (const headers of [PARTIAL, { "hx-request": "true", "hx-boosted": "true" }]) {
    const response = await ask(reply, headers);
    equal(await response.text(), ESCAPED);
    match(response.headers.get("content-type")!, /^text\/html/);
  }
  const plain = await ask(reply, {});
  equal(await plain.text(), SAID);
  match(plain.headers.get("content-type")!, /^text\/plain/);
  match(plain.headers.get("vary")!, /HX-Request/);

  const changed = hx(reply.withStatus(422).withHeaders({ "x-a": "b" }), { trigger: "saved" });
  equal(await (await ask(changed)).text(), ESCAPED);
  equal(await (await ask(reply.withHeaders({ "content-type": "text/csv" }))).text(), ESCAPED);
});

Deno.test("text with no markup in it does not depend on who asks", async () => {
  const response = await ask(text("Tom & Jerry < 3"));
  equal(await response.text(), "Tom & Jerry < 3");
  equal(response.headers.get("vary"), null);
});

Deno.test("a download, and text that is labelled as markup, keep their bytes", async () => {
  const typed = text(SAID, { headers: { "content-type": "text/html" } });
  for (const reply of [typed, download(text(SAID), "a.txt"), download(text(SAID), "a.csv")]) {
    equal(await (await ask(reply)).text(), SAID);
  }
  equal(await (await ask(download(text(SAID, { status: 404 }), "a.txt"))).text(), ESCAPED);
});

Deno.test("JSON for htmx has the same value, and opens no tag", async () => {
  const words = fc.string({ unit: fc.constantFrom("<", "</", "\\", '"', "a", "!", "u003c", "&") });
  await fc.assert(
    fc.asyncProperty(words, words, async (key, value) => {
      const body = await (await ask(json({ [key]: value }))).text();
      deepEqual(JSON.parse(body), { [key]: value });
      doesNotMatch(body, /<[a-z/!?]/i);
    }),
    { seed: 4 },
  );
});

Deno.test("JSON that a response schema has trimmed is escaped too", async () => {
  const row = { name: "<b>", hash: "secret" };
  const response = Schema.Struct({ name: Schema.String });
  const app = createApp({ routes: [route("GET /", { response }, () => json(row))] });
  equal(await (await call(app, "GET /", PARTIAL)).text(), '{"name":"\\u003cb>"}');
});
