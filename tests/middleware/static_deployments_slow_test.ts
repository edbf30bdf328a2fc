/** Static files as builds, volumes and mounts lay them out. */
import {
  deepStrictEqual as deepEqual,
  notStrictEqual as notEqual,
  ok,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { staticFiles } from "@typelang/core/middleware";
import { createApp, mount, problem, route, text } from "@typelang/core/server";
import * as fc from "fast-check";
import { answer, call } from "../support/apps.ts";
import { listen } from "../support/wire.ts";

type Options = Parameters<typeof staticFiles>[0];

function disk(files: Record<string, string | Uint8Array> = {}) {
  const root = Deno.makeTempDirSync();
  const write = (name: string, content: string | Uint8Array, seconds?: number) => {
    const path = `${root}/${name}`;
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(path, Buffer.from(content));
    if (seconds !== undefined) Deno.utimeSync(path, seconds, seconds);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return {
    root,
    write,
    /** Makes or swaps a link in one step, as deployment tools do. */
    link(name: string, target: string) {
      Deno.symlinkSync(target, `${root}/next-link`);
      Deno.renameSync(`${root}/next-link`, `${root}/${name}`);
    },
    serve: (options?: Partial<Options>) =>
      createApp({ routes: [], middleware: [staticFiles({ root, ...options })] }),
    [Symbol.dispose]: () => Deno.removeSync(root, { recursive: true }),
  };
}

async function headersOf(...request: Parameters<typeof call>): Promise<Headers> {
  const response = await call(...request);
  await response.body?.cancel();
  return response.headers;
}

/** Runs `test` with the clock a minute ahead, so that every file has been still for a while. */
async function later<T>(test: () => Promise<T>): Promise<T> {
  const { now } = Date;
  Date.now = () => now() + 60_000;
  return await test().finally(() => Date.now = now);
}

Deno.test("no condition mistakes a new release for the old, whatever time the build gives both", async () => {
  for (const seconds of [0, 1, 315_532_800, 499_162_500, 1_700_000_000]) {
    for (const padding of [0, 100_000, 5 * 2 ** 20]) {
      using site = disk();
      const app = site.serve();
      site.write("app.js", "old".padEnd(padding), seconds);
      const old = await headersOf(app, "GET /app.js");
      equal(old.get("last-modified"), null);
      site.write("app.js", "new".padEnd(padding), seconds);
      const [etag, date] = [old.get("etag") ?? '"none"', new Date(seconds * 1000).toUTCString()];
      const conditions: Record<string, string>[] = [
        { "if-none-match": etag },
        { "if-modified-since": date },
        { "if-range": etag, range: "bytes=1-" },
        { "if-range": date, range: "bytes=1-" },
      ];
      for (const sent of conditions) {
        equal((await answer(app, "GET /app.js", sent)).slice(0, 7), "200 new");
      }
    }
  }
});

Deno.test("a settled file of any size is revalidated, until it is replaced", async () => {
  for (const padding of [0, 5 * 2 ** 20]) {
    using site = disk();
    const app = site.serve();
    site.write("app.js", "old".padEnd(padding), 1);
    site.write("staged", "new".padEnd(padding), 1);
    await later(async () => {
      const sent = { "if-none-match": (await headersOf(app, "GET /app.js")).get("etag")! };
      equal(await answer(app, "GET /app.js", sent), "304 ");
      Deno.renameSync(`${site.root}/staged`, `${site.root}/app.js`);
      equal((await answer(app, "GET /app.js", sent)).slice(0, 7), "200 new");
    });
  }
});

Deno.test("instances agree on the ETag of equal bytes, and one changed bit changes it", async () => {
  using one = disk();
  using other = disk();
  const etagOf = async (site: typeof one, content: Uint8Array, seconds?: number) => {
    site.write("a", content, seconds);
    return (await headersOf(site.serve(), "GET /a")).get("etag");
  };
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ minLength: 1 }), fc.nat(), async (content, bit) => {
      const etag = await etagOf(one, content, 1);
      equal(await etagOf(other, content), etag);
      content[(bit >> 3) % content.length] ^= 1 << bit % 8;
      notEqual(await etagOf(one, content, 1), etag);
    }),
    { seed: 304, numRuns: 50 },
  );
});

Deno.test("a Kubernetes volume is served through its links, before and after an update", async () => {
  const [first, second] = ["..2026_03_01_10_00_00.123", "..2026_03_02_10_00_00.456"];
  using site = disk({ [`${first}/a.txt`]: "one", [`${first}/sub/index.html`]: "sub" });
  site.link("..data", first);
  for (const name of ["a.txt", "sub"]) site.link(name, `..data/${name}`);
  const apps = [site.serve(), site.serve({ prefix: "/a.txt", root: `${site.root}/a.txt` })];
  for (const app of apps) equal(await answer(app, "GET /a.txt"), "200 one");
  equal(await answer(apps[0], "GET /sub/"), "200 sub");
  for (const hidden of ["..data", first]) {
    equal((await call(apps[0], `GET /${hidden}/a.txt`)).status, 404);
  }

  site.write(`${second}/a.txt`, "two");
  site.link("..data", second);
  Deno.removeSync(`${site.root}/${first}`, { recursive: true });
  for (const app of apps) equal(await answer(app, "GET /a.txt"), "200 two");
});

Deno.test("a link may lead into a package store, but to nothing else that is hidden", async () => {
  using site = disk({
    ".pnpm/lib@1/a.js": "lib",
    ".pnpm/lib@1/.npmrc": "secret",
    ".git/config": "secret",
    "..secret": "secret",
  });
  const refused = { rc: ".pnpm/lib@1/.npmrc", config: ".git/config", dots: "..secret" };
  for (const link of Object.entries({ lib: ".pnpm/lib@1", ...refused })) site.link(...link);
  equal(await answer(site.serve(), "GET /lib/a.js"), "200 lib");
  for (const name of Object.keys(refused)) {
    equal((await call(site.serve(), `GET /${name}`)).status, 404, name);
  }
});

Deno.test("a swapped link at or above the root takes effect at once", async () => {
  using site = disk({ "1/é 100%/a.txt": "one", "1/é 100%/old.txt": "", "2/é 100%/a.txt": "two" });
  site.link("current", "1");
  site.link("public", "current/é 100%");
  site.link("2/é 100%/out.txt", "../../1/é 100%/a.txt");
  const path = `${site.root}/current/é 100%`;
  const apps = [path, `${path}/./`, pathToFileURL(path), `${site.root}/public`]
    .map((root) => site.serve({ root }));
  for (const app of apps) equal(await answer(app, "GET /a.txt"), "200 one");
  site.link("current", "2");
  for (const app of apps) {
    equal(await answer(app, "GET /a.txt"), "200 two");
    for (const name of ["old", "out"]) equal((await call(app, `GET /${name}.txt`)).status, 404);
  }
});

Deno.test("a folder's redirect keeps the prefixes of the mounts around it", async () => {
  using site = disk({ "index.html": "home", "a:b/index.html": "colon", "é ?/index.html": "odd" });
  const inner = createApp({ routes: [mount("/shop", site.serve({ prefix: "/files" }))] });
  await using server = listen(createApp({ routes: [mount("/eu", inner)] }));
  for (const [path, body] of [["", "home"], ["/a:b", "colon"], ["/%C3%A9%20%3F", "odd"]]) {
    const address = `${server.url}/eu/shop/files${path}`;
    const response = await fetch(`${address}?q=1`);
    deepEqual([response.url, await response.text()], [`${address}/?q=1`, body]);
  }
});

Deno.test("the compressed copy that is sent is the one the client likes best", async () => {
  using site = disk({ "a.js": "none", "a.js.br": "br", "a.js.zst": "zstd", "a.js.gz": "gzip" });
  const expected = {
    "": "none",
    "gzip, deflate, br, zstd": "br",
    "gzip,zstd": "zstd",
    "X-GZIP": "gzip",
    "br;q=0.5, gzip ; Q=0.8": "gzip",
    "br;q=0, *": "zstd",
    "gzip;q=0.000": "none",
    "identity, gzip;q=0.5": "none",
    "gzip;q=soon, deflate": "none",
  };
  const file = { prefix: "/a.js", root: `${site.root}/a.js` };
  for (const app of [{}, file].map((options) => site.serve({ ...options, precompressed: true }))) {
    const etags = new Set();
    for (const [accepted, copy] of Object.entries(expected)) {
      const sent = { "accept-encoding": accepted };
      const response = await call(app, "GET /a.js", sent);
      const { headers } = response;
      deepEqual([await response.text(), headers.get("content-encoding") ?? "none"], [copy, copy]);
      equal(headers.get("content-type"), "text/javascript; charset=utf-8");
      etags.add(headers.get("etag"));
      const again = await call(app, "GET /a.js", {
        ...sent,
        "if-none-match": headers.get("etag")!,
      });
      equal(again.status, 304);
      for (const each of [headers, again.headers]) equal(each.get("vary"), "Accept-Encoding");
    }
    equal(etags.size, 4);
    equal(await answer(app, "GET /a.js", { "accept-encoding": "br", range: "bytes=1-" }), "206 r");
  }
  equal(await answer(site.serve(), "GET /a.js", { "accept-encoding": "br" }), "200 none");
});

Deno.test("a copy that is old, outside the root or without its original is not sent", async () => {
  using site = disk({ "in/a.js": "plain", "in/b.js.gz": "orphan", "secret": "secret" });
  site.write("in/a.js.gz", "old", Date.now() / 1000 - 3600);
  site.link("in/a.js.br", "../secret");
  const app = site.serve({ root: `${site.root}/in`, precompressed: true });
  equal(await answer(app, "GET /a.js", { "accept-encoding": "*" }), "200 plain");
  equal((await call(app, "GET /b.js", { "accept-encoding": "*" })).status, 404);
});

Deno.test("a client unpacks a copy once, whether or not Deno compresses too", async () => {
  const page = "<p>Hello</p>".repeat(100);
  const copies = { "index.html.br": brotliCompressSync(page), "index.html.gz": gzipSync(page) };
  using site = disk({ "index.html": "the original", ...copies });
  for (const compression of [true, false]) {
    await using server = listen(site.serve({ precompressed: true }), { compression });
    for (const accepted of ["br", "gzip"]) {
      const response = await fetch(server.url, { headers: { "accept-encoding": accepted } });
      equal(await response.text(), page);
    }
  }
});

Deno.test("the fallback answers a browser at an address that no file or route has", async () => {
  using site = disk({ "spa/index.html": "shell", "spa/a.js": "script", "more/b.txt": "more" });
  const app = createApp({
    routes: [
      route("GET /app/report", () => text("report")),
      route("GET /app/orders/:id", () => problem(404)),
      route("POST /app/login", () => text("in")),
    ],
    middleware: [
      staticFiles({
        prefix: "/app",
        root: `${site.root}/spa`,
        fallback: "index.html",
        cacheControl: "max-age=31536000",
      }),
      staticFiles({ prefix: "/app", root: `${site.root}/more` }),
    ],
  });
  const browser = { accept: "text/html,application/xhtml+xml,*/*;q=0.8" };
  for (const path of ["users/7", "users/ada.lovelace", "tags/a%2Fb", "login", "deep/"]) {
    equal(await answer(app, `GET /app/${path}`, browser), "200 shell", path);
  }
  for (const [path, body] of [["a.js", "script"], ["b.txt", "more"], ["report", "report"]]) {
    equal(await answer(app, `GET /app/${path}`, browser), `200 ${body}`);
  }
  for (const line of ["GET /app/orders/1", "GET /elsewhere", "POST /app/users"]) {
    equal((await call(app, line, browser)).status, 404, line);
  }
  for (const accept of ["*/*", "application/json", "image/*", "text/html;q=0, */*"]) {
    equal((await call(app, "GET /app/gone.js", { accept })).status, 404, accept);
  }

  const headers = await headersOf(app, "HEAD /app/users/7", browser);
  equal(headers.get("cache-control"), "no-cache");
  ok(headers.get("vary")!.split(", ").includes("Accept"));
  const again = { ...browser, "if-none-match": headers.get("etag")! };
  equal(await answer(app, "GET /app/users/7", again), "304 ");
});

Deno.test("a fallback that is not a file in the root stops start-up", () => {
  using site = disk({ "in/sub/a.html": "", "out.html": "" });
  const root = `${site.root}/in`;
  for (const fallback of ["none.html", "sub", "", "../out.html"]) {
    throws(() => staticFiles({ root, fallback }), /Cannot fall back to ".*" has no such file/);
  }
  for (const start of ["", "/", "./"]) staticFiles({ root, fallback: `${start}sub/a.html` });
});
