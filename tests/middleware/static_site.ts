import { staticFiles } from "@typelang/core/middleware";
import { createApp, middleware, text } from "@typelang/core/server";
import { listen } from "../support/wire.ts";

export const MODIFIED = "Sun, 06 Nov 1994 08:49:37 GMT";

/** Several reads long, with no two lines alike. */
export const LARGE = Array.from({ length: 40_000 }, (_, line) => `${line}\n`).join("");

const FILES = {
  "public/digits.txt": "0123456789",
  "public/empty.txt": "",
  "public/large.txt": LARGE,
  "public/app.JS": "script",
  "public/walk.gpx": "track",
  "public/blob": "blob",
  "public/süß & 100%.css": "style",
  "public/%2e.txt": "escaped",
  "public/index.html": "home",
  "public/docs/index.html": "docs",
  "public/bare/a.txt": "a",
  "public/.env": "secret",
  "public/.git/config": "secret",
  "public/.well-known/security.txt": "contact",
  "public/.well-known/.env": "secret",
  "public-private/key.txt": "secret",
};

const LINKS = {
  "linked": "public",
  "public/alias.txt": "digits.txt",
  "public/out.txt": "../public-private/key.txt",
  "public/out": "../public-private",
  "public/env.txt": ".env",
  "public/loop": "loop",
};

/** A temporary folder of files, served under `/static` through a link to its root. */
export function staticSite() {
  const folder = Deno.makeTempDirSync();
  for (const [name, content] of Object.entries(FILES)) {
    Deno.mkdirSync(`${folder}/${name.replace(/\/[^/]*$/, "")}`, { recursive: true });
    Deno.writeTextFileSync(`${folder}/${name}`, content);
    Deno.utimeSync(`${folder}/${name}`, new Date(), new Date(Date.parse(MODIFIED) + 500));
  }
  for (const [name, target] of Object.entries(LINKS)) Deno.symlinkSync(target, `${folder}/${name}`);

  const files = staticFiles({
    prefix: "/static",
    root: `${folder}/linked`,
    types: { ".gpx": "application/gpx+xml" },
  });
  const app = createApp({ routes: [], middleware: [files, middleware(() => text("route"))] });
  const server = listen(app, { compression: false });
  return {
    folder,
    files,
    app,
    port: server.port,
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      Deno.removeSync(folder, { recursive: true });
    },
  };
}
