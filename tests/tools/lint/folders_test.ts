import { deepStrictEqual as deepEqual, throws } from "node:assert/strict";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { subset } from "@typelang/core/lint";

const PLUGIN = new URL("../../../tools/lint/mod.ts", import.meta.url).href;
const CHECKOUT = fileURLToPath(new URL("../../..", import.meta.url));
const BAD = "export const roll = () => Date.now() > 0 ? Math.random() : 0;\n";

/** Runs the real `deno lint` in a project that itself lives under a folder named `routes`. */
async function lint(files: Record<string, string>, from = "."): Promise<string[]> {
  const temporary = await Deno.realPath(await Deno.makeTempDir());
  const root = join(temporary, "routes", "my app é");
  try {
    for (const [name, text] of Object.entries(files)) {
      await Deno.mkdir(dirname(join(root, name)), { recursive: true });
      await Deno.writeTextFile(join(root, name), text);
    }
    const { stdout } = await new Deno.Command(Deno.execPath(), {
      args: ["lint", "--json"],
      cwd: join(root, from),
    }).output();
    const report: { diagnostics: { filename: string; code: string }[] } = JSON.parse(
      new TextDecoder().decode(stdout),
    );
    return report.diagnostics
      .map(({ filename, code }) => `${relative(root, fileURLToPath(filename))} ${code}`)
      .sort();
  } finally {
    await Deno.remove(temporary, { recursive: true });
  }
}

const config = (plugin: string) =>
  JSON.stringify({ lint: { plugins: [plugin], rules: { exclude: ["typelang/no-clock"] } } });

Deno.test("by default deno lint covers the project's routes and partials, less excluded rules", async () => {
  const found = await lint({
    "deno.json": config(PLUGIN),
    "routes/admin/a.ts": BAD,
    "partials/b.tsx": BAD,
    "main.ts": BAD,
    "routes_old/c.ts": BAD,
    "setup/routes/d.ts": BAD,
  });
  deepEqual(found, ["partials/b.tsx typelang/no-random", "routes/admin/a.ts typelang/no-random"]);
});

Deno.test("a project chooses its own folders", async () => {
  const found = await lint({
    "deno.json": config("./subset.ts"),
    "subset.ts": `import { subset } from "${PLUGIN}";
      export default subset({ folders: ["./src/../src/pages/", new URL("views", import.meta.url)] });`,
    "src/pages/a.ts": BAD,
    "views/b.ts": BAD,
    "routes/c.ts": BAD,
  });
  deepEqual(found, ["src/pages/a.ts typelang/no-random", "views/b.ts typelang/no-random"]);
});

Deno.test("a folder given as a URL is covered from any working directory", async () => {
  const found = await lint({
    "deno.json": config("./subset.ts"),
    "subset.ts": `import { subset } from "${PLUGIN}";
      export default subset({ folders: [new URL("views/", import.meta.url)] });`,
    "views/b.ts": BAD,
  }, "views");
  deepEqual(found, ["views/b.ts typelang/no-random"]);
});

Deno.test("folders that could match nothing are refused", () => {
  for (const folders of [[], ["src/**"], ["file:///a"], [new URL("http://localhost/a")]]) {
    throws(() => subset({ folders }), /Cannot make the subset plugin: .*got/);
  }
});

Deno.test("this repository's plugin covers the showcase, not the framework", async () => {
  const { lint } = JSON.parse(await Deno.readTextFile(join(CHECKOUT, "deno.json")));
  const { default: plugin } = await import(
    new URL(`../../../${lint.plugins[0]}`, import.meta.url).href
  );
  const covered = (folder: string) =>
    Deno.lint.runPlugin(plugin, join(CHECKOUT, folder, "a.ts"), BAD).length > 0;
  const inside = ["routes", "partials"];
  deepEqual([...inside, "runtime", "setup", "tests/routes"].filter(covered), inside);
});
