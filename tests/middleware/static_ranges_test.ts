import {
  deepStrictEqual as deepEqual,
  match,
  notStrictEqual as notEqual,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { seq } from "@typelang/core";
import { createApp, middleware, text } from "@typelang/core/server";
import * as fc from "fast-check";
import { call, defects } from "../support/apps.ts";
import { ask } from "../support/wire.ts";
import { LARGE, MODIFIED, staticSite } from "./static_site.ts";

const DIGITS = "GET /static/digits.txt";
const EARLIER = "Sun, 06 Nov 1994 08:49:36 GMT";

Deno.test("conditions are evaluated in the order of RFC 9110", async () => {
  await using site = staticSite();
  const { headers } = await ask(site, DIGITS);
  const etag = headers.get("etag")!;
  equal(headers.get("last-modified"), MODIFIED);
  const cases: [Record<string, string>, number][] = [
    [{ "if-none-match": etag }, 304],
    [{ "if-none-match": `"a", W/${etag}` }, 304],
    [{ "if-none-match": "*" }, 304],
    [{ "if-none-match": etag, range: "bytes=99-" }, 304],
    [{ "if-none-match": '"a"', "if-modified-since": MODIFIED }, 200],
    [{ "if-modified-since": MODIFIED }, 304],
    [{ "if-modified-since": "Sunday, 06-Nov-94 08:49:37 GMT" }, 304],
    [{ "if-modified-since": "Sun Nov  6 08:49:37 1994" }, 304],
    [{ "if-modified-since": EARLIER }, 200],
    [{ "if-modified-since": "2050" }, 200],
    [{ "if-match": `"a", ${etag}`, "if-unmodified-since": EARLIER }, 200],
    [{ "if-match": `W/${etag}` }, 412],
    [{ "if-match": '"a"', "if-none-match": etag }, 412],
    [{ "if-unmodified-since": EARLIER }, 412],
    [{ "if-unmodified-since": MODIFIED }, 200],
    [{ range: "bytes=1-2", "if-range": etag }, 206],
    [{ range: "bytes=1-2", "if-range": MODIFIED }, 206],
    [{ range: "bytes=1-2", "if-range": `W/${etag}` }, 200],
    [{ range: "bytes=99-", "if-range": EARLIER }, 200],
  ];
  for (const [sent, status] of cases) {
    equal((await ask(site, DIGITS, sent)).status, status, JSON.stringify(sent));
  }
  const unchanged = await ask(site, DIGITS, { "if-none-match": etag });
  deepEqual(
    [unchanged.body, unchanged.headers.get("etag"), unchanged.headers.get("cache-control")],
    ["", etag, "no-cache"],
  );

  Deno.writeTextFileSync(`${site.folder}/public/digits.txt`, "9876543210");
  const changed = await ask(site, DIGITS, { "if-none-match": etag });
  equal(changed.body, "9876543210");
  notEqual(changed.headers.get("etag"), etag);
});

Deno.test("a range is served, refused with 416, or ignored", async () => {
  await using site = staticSite();
  const served = { "2-4": "234", "7-": "789", "-2": "89", "-99": "0123456789", "9-99,20-": "9" };
  for (const [range, part] of Object.entries(served)) {
    const { status, body, headers } = await ask(site, DIGITS, { range: `bytes=${range}` });
    deepEqual([status, body, headers.get("content-length")], [206, part, `${part.length}`]);
    equal(headers.get("content-range"), `bytes ${part[0]}-${part.at(-1)}/10`);
  }
  for (const range of ["10-", "-0", `${"9".repeat(400)}-`]) {
    const { status, headers } = await ask(site, DIGITS, { range: `bytes=${range}` });
    deepEqual([status, headers.get("content-range")], [416, "bytes */10"]);
  }
  for (const range of ["bytes=4-2", "bytes=a-b", "bytes=-", "bytes=0-1,4-5", "lines=1-2"]) {
    const { status, body } = await ask(site, DIGITS, { range });
    deepEqual([status, body], [200, "0123456789"], range);
  }
  equal((await ask(site, "GET /static/empty.txt", { range: "bytes=0-" })).status, 416);
});

Deno.test("any range of a large file has that part's bytes", async () => {
  await using site = staticSite();
  const offset = fc.nat(LARGE.length - 1);
  await fc.assert(
    fc.asyncProperty(offset, offset, async (first, length) => {
      const range = `bytes=${first}-${first + length}`;
      const response = await call(site.app, "GET /static/large.txt", { range });
      equal(await response.text(), LARGE.slice(first, first + length + 1));
    }),
    { seed: 9110, numRuns: 30 },
  );
});

Deno.test("HEAD has the headers of GET, and ignores a range", async () => {
  await using site = staticSite();
  for (const [name, content] of [["digits", "0123456789"], ["large", LARGE], ["empty", ""]]) {
    const get = await ask(site, `GET /static/${name}.txt`);
    const head = await ask(site, `HEAD /static/${name}.txt`, { range: "bytes=0-0" });
    deepEqual([get.body, get.headers.get("content-length")], [content, `${content.length}`]);
    // Deno adds these two itself.
    for (const { headers } of [get, head]) ["date", "vary"].forEach((name) => headers.delete(name));
    deepEqual([head.status, head.body, [...head.headers]], [200, "", [...get.headers]]);
  }
});

Deno.test("no file stays open after a reply is dropped, abandoned or broken", {
  sanitizeResources: true,
}, async () => {
  await using site = staticSite();
  const dropping = middleware((_, next) => seq().do(() => next).return(() => text("instead")));
  const app = createApp({ routes: [], middleware: [dropping, site.files] });
  equal(await (await call(app, "GET /static/large.txt")).text(), "instead");

  const { seen, options } = defects();
  const plain = createApp({ routes: [], middleware: [site.files], ...options });
  const begin = async () => {
    const reader = (await call(plain, "GET /static/large.txt")).body!.getReader();
    await reader.read();
    return reader;
  };
  await (await begin()).cancel();

  const [begun, waiting] = [await begin(), await call(plain, "GET /static/large.txt")];
  Deno.truncateSync(`${site.folder}/public/large.txt`, 10);
  await rejects(begun.read());
  await rejects(waiting.text());
  equal(seen.length, 2);
  for (const message of seen) match(message, /large\.txt": the file has changed/);
});
