import { deepStrictEqual as deepEqual, strictEqual as equal, throws } from "node:assert/strict";
import { fileURLToPath, pathToFileURL } from "node:url";
import { staticFiles } from "@typelang/core/middleware";
import { createApp } from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { ask } from "../support/wire.ts";
import { staticSite } from "./static_site.ts";

Deno.test("files are found by their decoded names and sent with their types", async () => {
  await using site = staticSite();
  const expected = {
    "/digits.txt?v=2": ["0123456789", "text/plain; charset=utf-8"],
    "/alias.txt": ["0123456789", "text/plain; charset=utf-8"],
    "/empty.txt": ["", "text/plain; charset=utf-8"],
    "/app.JS": ["script", "text/javascript; charset=utf-8"],
    "/walk.gpx": ["track", "application/gpx+xml"],
    "/blob": ["blob", "application/octet-stream"],
    "/s%c3%bc%C3%9F%20%26%20100%25.css": ["style", "text/css; charset=utf-8"],
    "/%252e.txt": ["escaped", "text/plain; charset=utf-8"],
    "/.well-known/security.txt": ["contact", "text/plain; charset=utf-8"],
    "/": ["home", "text/html; charset=utf-8"],
    "/docs/": ["docs", "text/html; charset=utf-8"],
  };
  for (const [path, file] of Object.entries(expected)) {
    const { body, headers } = await ask(site, `GET /static${path}`);
    deepEqual([body, headers.get("content-type")], file, path);
  }
});

Deno.test("a folder with an index is redirected to its address with a slash", async () => {
  await using site = staticSite();
  for (const [from, to] of [["/static/docs?a=1", "/static/docs/?a=1"], ["/static", "/static/"]]) {
    const { status, headers } = await ask(site, `GET ${from}`);
    const { href } = new URL(headers.get("location")!, `http://localhost${from}`);
    deepEqual([status, href], [301, `http://localhost${to}`]);
  }
});

Deno.test("what is missing, hidden or outside the root goes on to the routes", async () => {
  await using site = staticSite();
  const paths = [
    ...["/none.txt", "/bare", "/bare/", "/digits.txt/", "/digits.txt/a", `/${"a".repeat(5000)}`],
    ...["/.env", "/%2eenv", "/.git/config", "/.well-known/.env", "/env.txt", "/loop"],
    ...["/out.txt", "/out/key.txt", "-private/key.txt", "/..%2fpublic-private%2fkey.txt"],
    ...["/..%5cpublic-private%5ckey.txt", "/bare%2fa.txt", "//digits.txt", "/digits.txt%00"],
    "digits.txt",
  ];
  for (const path of paths) equal((await ask(site, `GET /static${path}`)).body, "route", path);
  equal((await ask(site, "POST /static/digits.txt")).body, "route");
  for (const dots of ["..", "%2e%2E"]) {
    equal((await ask(site, `GET /static/${dots}/public-private/key.txt`)).status, 400);
  }
});

Deno.test("a root that is a file is served at the prefix and nowhere else", async () => {
  await using site = staticSite();
  const root = pathToFileURL(`${site.folder}/linked/app.JS`).href;
  const app = createApp({ routes: [], middleware: [staticFiles({ prefix: "/é/x.js", root })] });
  const response = await call(app, "GET /é/x.js");
  equal(response.headers.get("content-type"), "text/javascript; charset=utf-8");
  equal(await response.text(), "script");
  for (const path of ["/é/x.js/", "/é/x.js/digits.txt", "/é/digits.txt"]) {
    equal((await call(app, `GET ${path}`)).status, 404);
  }
});

Deno.test("a package's file is served from any directory, reading only the project", async () => {
  const project = new URL("../..", import.meta.url);
  const script = `
    import { staticFiles } from "${project}middleware/mod.ts";
    import { createApp } from "${project}server/mod.ts";
    const root = new URL("tests/node_modules/htmx.org/dist/htmx.min.js", "${project}");
    const app = createApp({ routes: [], middleware: [staticFiles({ prefix: "/h.js", root })] });
    console.log((await (await app.fetch(new Request("http://localhost/h.js"))).bytes()).length);`;
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [
      "run",
      `--allow-read=${fileURLToPath(project)}`,
      `data:text/javascript,${encodeURI(script)}`,
    ],
    cwd: "/",
    env: { NO_COLOR: "1" },
  }).output();
  const { size } = Deno.statSync(new URL(import.meta.resolve("htmx.org/dist/htmx.min.js")));
  const decoder = new TextDecoder();
  equal(decoder.decode(stdout), `${size}\n`, decoder.decode(stderr));
});

Deno.test("a root or prefix that cannot work stops start-up", () => {
  throws(
    () => staticFiles({ root: "no/such/folder" }),
    /Cannot serve files from "no\/such\/folder"/,
  );
  throws(() => staticFiles({ root: "" }), /Cannot serve files from ""/);
  throws(() => staticFiles({ prefix: "static", root: "." }), /starts with a slash/);
});
