/** Follows docs/getting-started.md in an empty folder, as its reader does. */
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { dirname, join, relative } from "node:path";

const root = fileURLToPath(new URL("..", import.meta.url));
const page = await Deno.readTextFile(join(root, "docs/getting-started.md"));
const FILE = /^`([\w./]+)`.*:\n\n```\w+\n([^]*?)^```$/gm;

const IMPORTS = `
  import { Async, seq } from "@typelang/core";
  import { json, redirect, route, text } from "@typelang/core/server";`;
/** What the compiler says, the mistake, and its cure. */
const MISTAKES = [
  [
    "A step cannot return a promise",
    'route("GET /", async () => text(""))',
    'route("GET /", () => Async.await(async () => text("")))',
  ],
  [
    "Type 'Seq<",
    'route("GET /", () => seq().let(() => text("")))',
    'route("GET /", () => seq().let(() => text("")).value())',
  ],
  [
    "is not assignable to type 'Replyable",
    'route("GET /", () => "a")',
    'route("GET /", () => text("a"))',
  ],
  [
    "'options' and 'context' are incompatible",
    "seq().let(() => 1).return(json)",
    "seq().let(() => 1).return((value) => json(value))",
  ],
  [
    "implicitly has type 'any'",
    'const show = route("GET /", () => redirect(show.href()))',
    'const home = (): string => show.href(), show = route("GET /", () => redirect(home()))',
  ],
] as const;

Deno.test("each section of the guide leaves a project that works", async (t) => {
  const project = await Deno.makeTempDir();
  const write = async (path: string, text: string) => {
    await Deno.mkdir(dirname(join(project, path)), { recursive: true });
    await Deno.writeTextFile(
      join(project, path),
      text.replace("../typelang", relative(project, root)),
    );
  };
  const follow = async (heading: string) => {
    const section = page.split("\n## ").find((text) => text.startsWith(heading))!;
    const files = [...section.matchAll(FILE)];
    assert.equal(files.length, section.match(/^```\w/gm)!.length, "a block names no file");
    for (const [, path, text] of files) await write(path, text);
  };
  const deno = async (...args: string[]) => {
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args,
      cwd: project,
      env: { NO_COLOR: "1" },
    }).output();
    return { success, output: new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr) };
  };
  const passes = async (...args: string[]) => {
    const { success, output } = await deno(...args);
    assert.ok(success, output);
    return output;
  };
  const ask = (request: string) =>
    passes(
      "eval",
      `import { app } from "./main.ts"; const r = await app.fetch(${request});
      console.log(r.status, r.headers.get("location"), await r.text());`,
    );

  try {
    await t.step("a route", async () => {
      await follow("Set up");
      await follow("Add a route");
      await passes("check", "main.ts");
      assert.match(await ask('new Request("http://a/hello/Ada")'), /200 null <h1>Hello, Ada<\/h1>/);
    });
    await t.step("an effect", async () => {
      await follow("Add an effect");
      const signing =
        'new Request("http://a/guests", { method: "POST", body: new URLSearchParams("name=A") })';
      assert.match(await ask(signing), /^303 \/ $/m);
      await passes("lint");
    });
    await t.step("a test", async () => {
      await follow("Test it");
      assert.match(await passes("test"), /2 passed \| 0 failed/);
    });
    await t.step("a route with gen", async () => {
      await follow("The same with `gen`");
      const main = await Deno.readTextFile(join(project, "main.ts"));
      const listed = main.replace("[show, sign]", "[show, sign, add]");
      await write("main.ts", `import { add } from "./routes/api.ts";\n${listed}`);
      await passes("check", "main.ts");
      await passes("lint");
      const signing =
        'new Request("http://a/api/guests", { method: "POST", body: new URLSearchParams("name=A") })';
      assert.match(await ask(signing), /^200 null \["A"\]$/m);
      await write("main.ts", main);
      await passes("fmt", "--check");
    });
    await t.step("the early mistakes, and their cures", async () => {
      const check = async (column: 1 | 2) => {
        await write("mistakes.ts", IMPORTS + MISTAKES.map((row) => row[column]).join(";\n"));
        return await deno("check", "mistakes.ts");
      };
      const { output } = await check(1);
      for (const [message] of MISTAKES) {
        assert.ok(page.includes(message), `the guide does not quote ${message}`);
        assert.ok(output.includes(message), `${message} is not in:\n${output}`);
      }
      const cured = await check(2);
      assert.ok(cured.success, cured.output);
    });
    await t.step("the compile errors that it quotes", async () => {
      const main = await Deno.readTextFile(join(project, "main.ts"));
      await write("main.ts", main.replace(/^ {2}(handlers|errors):.*\n/gm, ""));
      const { success, output } = await deno("check", "main.ts");
      assert.equal(success, false);
      assert.match(output, /Missing handler: Guests/);
      assert.match(output, /Unmapped error: AlreadySigned/);
    });
  } finally {
    await Deno.remove(project, { recursive: true });
  }
});
