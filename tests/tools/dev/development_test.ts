import {
  deepStrictEqual as deepEqual,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { editOf } from "../../../tools/dev/edits.ts";
import { withScript } from "../../../tools/dev/script_tag.ts";
import { targetOf } from "../../../tools/dev/supervisor.ts";

Deno.test("an edit restarts or reloads, and what an app or an editor writes does neither", () => {
  const modules = new Set(["/app/prices.json", "/app/lib.js", "/shared/a.ts"]);
  const expected = {
    restart: ["main.ts", "routes/a.tsx", "deno.json", ".env", "prices.json", "lib.js", "a.sql"],
    reload: ["public/a.png", "public/a.js", "static/a.svg", "style.css"],
    nothing: ["data/app.db-wal", "uploads/a.png", "log.json", "deno.lock", "tests/a_test.ts"]
      .concat("public/.a.css.swp", "public/a.css~", "routes/.#a.tsx"),
  };
  for (const [edit, files] of Object.entries(expected)) {
    for (const file of files) {
      equal(editOf(`/app/${file}`, "/app", modules) ?? "nothing", edit, file);
    }
  }
  equal(editOf("/shared/a.ts", "/app", modules), "restart");
  equal(editOf("/shared/b.ts", "/app", modules), undefined);
});

Deno.test("the type checker gets the main module and its configuration, and no other flag", () => {
  const args = ["--allow-read=a.ts", "-c", "x.json", "--import-map=m.json", "src/a.tsx", "b.ts"];
  deepEqual(targetOf(args), ["-c", "x.json", "--import-map=m.json", "src/a.tsx"]);
  throws(() => targetOf(["-A"]), /no main module/);
  throws(() => targetOf(["--watch", "main.ts"]), /leave out --watch/);
});

const page = (headers: Record<string, string>, status = 200) =>
  withScript(
    new Response("<p>é", { status, headers: { "content-type": "text/html", ...headers } }),
    { method: "GET", origin: "http://localhost:1" },
    "v1",
  );

Deno.test("a page gets the script and keeps its cookies, and is never cached", async () => {
  const response = page({ etag: '"a"', "content-length": "5", "set-cookie": "a=1" });
  match(await response.text(), /^<p>é<script src="\/_typelang\/script.js"[^>]*"v1"/);
  deepEqual([...response.headers.keys()], ["cache-control", "content-type", "set-cookie"]);
});

Deno.test("what is not a whole page to show is left as it is", async () => {
  const others = [
    page({ "content-type": "text/plain" }),
    page({ "content-encoding": "br" }),
    page({ "content-disposition": "attachment" }),
    page({}, 206),
  ];
  for (const response of others) equal(await response.text(), "<p>é");
});

Deno.test("a policy gains development mode's address only where it lacks 'self'", () => {
  const after = (policy: string) =>
    page({ "content-security-policy": policy }).headers.get("content-security-policy");
  for (const policy of ["default-src 'self';object-src 'none'", "img-src 'none'"]) {
    equal(after(policy), policy);
  }
  equal(
    after("default-src 'self'; script-src 'none'"),
    "default-src 'self'; script-src http://localhost:1/_typelang/",
  );
});
