/** Follows docs/getting-started.md in a new project, as its reader does. */
import { doesNotMatch, match, ok, strictEqual as equal } from "node:assert/strict";
import { join } from "node:path";
import { launch, newProject, passes, ROOT } from "../support/project.ts";

const page = Deno.readTextFileSync(join(ROOT, "docs/getting-started.md"));
/** A block of code, and the last file that the line before it names. */
const BLOCK = /`([\w./]+)`:\n\n```(tsx?|diff)\n([^]*?)^```$/gm;

/** What a tool says, the mistake, and its cure. */
const MISTAKES = [
  [
    "no-unrun-program",
    'route("GET /", function* () { Async.sleep(1); return yield* Async.try(() => text("")); })',
    'route("GET /", function* () { yield* Async.sleep(1); return text(""); })',
  ],
  [
    "no-clock",
    'route("GET /", () => json(Date.now()))',
    'route("GET /", function* () { return json(yield* Async.now()); })',
  ],
  [
    "cannot return a promise",
    'route("GET /", async () => text(await Promise.resolve("")))',
    'route("GET /", function* () { return text(yield* Async.await(() => Promise.resolve(""))); })',
  ],
  [
    "Wrap the text in text()",
    'route("GET /", () => "a")',
    'route("GET /", () => text("a"))',
  ],
  [
    "implicitly has type 'any'",
    'const page = route("GET /", () => redirect(page.href()))',
    'const url = (): string => page.href(), page = route("GET /", () => redirect(url()))',
  ],
] as const;

Deno.test("each section of the guide leaves the project as it says", async (t) => {
  using project = await newProject();
  const deno = (...args: string[]) => passes(project.path, ["deno", ...args]);
  const said = async (...args: string[]) =>
    (await launch(project.path, ["deno", ...args]).ended).output;
  const followed: string[] = [];
  const follow = (heading: string) => {
    const section = page.split("\n## ").find((text) => text.startsWith(heading))!;
    for (const [block, file, kind, code] of section.matchAll(BLOCK)) {
      followed.push(block);
      if (kind !== "diff") project.write(file, code);
      for (const hunk of kind === "diff" ? code.split("@@\n") : []) {
        const without = (sign: string) =>
          hunk.replace(new RegExp(`^[${sign}].*\n`, "gm"), "").replace(/^./gm, "");
        project.edit(file, without("+"), without("-"));
      }
    }
  };
  const serving = () => launch(project.path, ["deno", "task", "start"], { PORT: "0" });
  const post = (url: string, form: string) =>
    fetch(url, { method: "POST", body: new URLSearchParams(form) });

  await t.step("a route", async () => {
    follow("Add a route");
    await using app = serving();
    const url = await app.url();
    await (await post(url, "name=Ada&message=<3")).text();
    match(await (await fetch(`${url}/guests/Ada`)).text(), /<h1>Ada wrote: &lt;3<\/h1>/);
    equal((await fetch(`${url}/guests/Bo`, { method: "HEAD" })).status, 404);
  });
  await t.step("a service, and the compile errors that it quotes", async () => {
    follow("Add a service");
    const output = await said("check", "main.ts");
    for (const quoted of ["Missing handler: Owner", "Unmapped error: OwnerAway"]) {
      ok(page.includes(quoted) && output.includes(quoted), output);
    }
  });
  await t.step("a handler", async () => {
    follow("Give it a handler");
    await using app = serving();
    equal(
      await (await post(`${await app.url()}/reports`, "name=Ada")).text(),
      '{"reported":"Ada"}',
    );
  });
  await t.step("a test", async () => {
    follow("Test it");
    match(await deno("task", "test"), /4 passed \| 0 failed/);
    await deno("lint");
    await deno("fmt", "--check");
    equal(followed.length, page.match(/^```(?:tsx?|diff)$/gm)!.length, "a block names no file");
  });
  await t.step("the early mistakes", async () => {
    const tools = async (column: 1 | 2) => {
      const imports = `import { Async } from "@typelang/core";
        import { json, redirect, route, text } from "@typelang/core/server";\n`;
      project.write("routes/try.ts", imports + MISTAKES.map((row) => row[column]).join(";\n"));
      return await said("check", "routes/try.ts") + await said("lint", "routes/try.ts");
    };
    const output = await tools(1);
    for (const [message] of MISTAKES) {
      ok(page.includes(message), `the guide does not quote ${message}`);
      ok(output.includes(message), `${message} is not in:\n${output}`);
    }
    doesNotMatch(await tools(2), /error/i);
  });
});
