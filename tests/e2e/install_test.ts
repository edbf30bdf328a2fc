import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { launch, passes, tempFolder } from "../support/project.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const DENO = Deno.execPath();
const readJson = (...path: string[]) => JSON.parse(Deno.readTextFileSync(join(...path)));
const config = readJson(ROOT, "deno.json");
const subpaths = Object.keys(config.exports);

/** A small app that uses every export, JSX, and types that must not have decayed to `any`. */
const APP: Record<string, string> = {
  "lint.ts": `export { default } from "@typelang/core/lint";`,
  "routes/hello.tsx": `
    import { defineInterface, op, seq } from "@typelang/core";
    import { route } from "@typelang/core/server";
    export const Greeting = defineInterface("Greeting", { word: op<() => string>() });
    export const hello = route("GET /hello/:name", ({ params }) =>
      seq().let(() => Greeting.word()).return((word) => <h1 hx-swap="none">{word}, {params.name}</h1>));`,
  "main.ts": `
    ${subpaths.map((subpath) => `import "@typelang/core${subpath.slice(1)}";`).join("\n")}
    import { createApp } from "@typelang/core/server";
    import { Greeting, hello } from "./routes/hello.tsx";
    const app = createApp({ routes: [hello], handlers: [Greeting.handler({ word: () => "Hi" })] });
    const response = await app.fetch(new Request("http://localhost/hello/%3Cb%3E"));
    console.log(await response.text());`,
  "types.tsx": `
    import { Console, stack } from "@typelang/core";
    import { Schema } from "@typelang/core/schema";
    import { createApp, route } from "@typelang/core/server";
    import { hello } from "./routes/hello.tsx";
    // @ts-expect-error: no handler for Console
    stack().run(Console.log("a"));
    // @ts-expect-error: no handler for Greeting
    createApp({ routes: [hello] });
    // @ts-expect-error: no such param
    route("GET /:id", ({ params }) => <p>{params.name}</p>);
    // @ts-expect-error: no such swap style
    export const swap = <p hx-swap="outer" />;
    // @ts-expect-error: Html is nominal
    export const forged = <p>{{ markup: "a" }}</p>;
    // @ts-expect-error: the schema gives a string
    export const text: typeof Schema.String.Type = 1;`,
  "partials/stamp.ts": `export const stamp = () => Date.now();`,
};

async function attempt(cwd: string, command: string, ...args: string[]) {
  // `deno task` keeps the INIT_CWD of a task around it, such as the one that runs these tests.
  const env = { NO_COLOR: "1", INIT_CWD: cwd };
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd, env }).output();
  const [out, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { success, out, errors };
}

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { success, out, errors } = await attempt(cwd, command, ...args);
  ok(success, `${command} ${args.join(" ")} failed:\n${out}${errors}`);
  return out;
}

/** Gives `test` a copy of the working tree, and beside it an app that has installed nothing yet. */
async function withProject(
  settings: object,
  test: (app: string, checkout: string) => Promise<void>,
): Promise<void> {
  const temporary = await Deno.makeTempDir();
  const [app, checkout] = [join(temporary, "app"), join(temporary, "typelang")];
  try {
    const listed = await run(
      ROOT,
      "git",
      "ls-files",
      "-z",
      "--cached",
      "--others",
      "--exclude-standard",
    );
    for (const file of listed.split("\0").filter((file) => file && existsSync(join(ROOT, file)))) {
      cpSync(join(ROOT, file), join(checkout, file));
    }
    const deno = JSON.stringify({
      compilerOptions: { jsx: "precompile", jsxImportSource: "@typelang/core" },
      lint: { plugins: ["./lint.ts"] },
      ...settings,
    });
    for (const [file, text] of Object.entries({ ...APP, "deno.json": deno })) {
      await Deno.mkdir(dirname(join(app, file)), { recursive: true });
      await Deno.writeTextFile(join(app, file), text);
    }
    await test(app, checkout);
  } finally {
    await Deno.remove(temporary, { recursive: true });
  }
}

async function assertWorks(app: string): Promise<void> {
  await run(app, DENO, "check", "main.ts", "types.tsx", "lint.ts");
  deepEqual(await attempt(app, DENO, "run", "main.ts"), {
    success: true,
    out: '<h1 hx-swap="none">Hi, &lt;b&gt;</h1>\n',
    errors: "",
  });
  const { diagnostics, errors } = JSON.parse((await attempt(app, DENO, "lint", "--json")).out);
  deepEqual(errors, []);
  deepEqual(diagnostics.map(({ code }: { code: string }) => code), ["typelang/no-clock"]);
}

/** Installs with npm, and checks that the framework alone arrived. */
async function npmInstall(app: string, source: string, built: string): Promise<void> {
  await Deno.writeTextFile(join(app, "package.json"), '{\n  "type": "module"\n}\n');
  await run(app, "npm", "install", "--no-audit", "--no-fund", source);
  deepEqual(Object.keys(readJson(app, "package-lock.json").packages), [
    "",
    "node_modules/@typelang/core",
  ]);

  const installed = join(app, "node_modules/@typelang/core");
  const { version, exports } = readJson(installed, "package.json");
  deepEqual([version, Object.keys(exports)], [config.version, subpaths]);
  const folders = [...config.publish.include, "dev", "init", "mod.js", "mod.d.ts"];
  const others = readdirSync(installed, { recursive: true, encoding: "utf8" })
    .filter((file) => Deno.statSync(join(installed, file)).isFile)
    .map((file) => file.replaceAll("\\", "/").replace(built, ""))
    .filter((file) => !file.startsWith("source/"))
    .filter((file) => !(folders.includes(file.split("/")[0]) && /\.(?:js|d\.ts)$/.test(file)));
  deepEqual(
    others.filter((file) => !/^(?:LICENSE|README\.md|package\.json|\w+-\w+\.js)$/.test(file)),
    [],
  );
}

/** What the owner of a new project types first. */
async function assertStarterWorks(project: string): Promise<void> {
  await using dev = launch(project, ["deno", "task", "dev"], { PORT: "0" });
  const url = await dev.url();
  const page = await fetch(url, { headers: { accept: "text/html" } });
  match(await page.text(), /Sign the guest book.*_typelang\/script.js/s);
  match(await (await fetch(`${url}/htmx.js`)).text(), /htmx/);
  dev.child.kill("SIGTERM");
  equal((await dev.ended).code, 0);
  match(await passes(project, ["deno", "task", "test"]), /3 passed \| 0 failed/);
  for (const tool of [["task", "check"], ["lint"], ["fmt", "--check"]]) {
    await passes(project, ["deno", ...tool]);
  }
  ok(existsSync(join(project, ".gitignore")));
}

const INSTALLED = "node_modules/@typelang/core";
const INIT = ["deno", "run", "--allow-read", "--allow-write"];

/** The task of docs/development.md, with a defect whose stack must be told from the package's. */
async function assertDevelops(app: string): Promise<void> {
  const guide = Deno.readTextFileSync(join(ROOT, "docs/development.md"));
  const { dev: task } = JSON.parse(/```json\n(.*?)```/s.exec(guide)![1]).tasks;
  const main = `import { Async } from "@typelang/core";
    import { createApp, route } from "@typelang/core/server";
    const fails = route("GET /", () => Async.await(() => Promise.reject("no")));
    createApp({ routes: [fails] }).serve({ port: 0 });`;
  Deno.writeTextFileSync(join(app, "main.ts"), main);
  await using dev = launch(
    app,
    task.replace("@typelang/core/dev", `${INSTALLED}/dev/mod.js`).split(" "),
  );
  const page = await fetch(await dev.url(), { headers: { accept: "text/html" } });
  match(await page.text(), /Async.await was called at\s+<code>main.ts:3.*deno task replay/s);
}

Deno.test("init makes a project that works with the checkout gone", () =>
  withProject({}, async (_app, checkout) => {
    await passes(checkout, ["deno", "task", "init", "../new"]);
    await Deno.remove(checkout, { recursive: true });
    await assertStarterWorks(join(checkout, "../new"));
  }));

Deno.test("a linked checkout gives types, JSX and the lint plugin", () =>
  withProject({ links: ["../typelang"] }, assertWorks));

Deno.test("the tarball from deno task pack gives them, development mode and init", () =>
  withProject({}, async (app, checkout) => {
    await run(checkout, DENO, "task", "pack");
    await npmInstall(app, join(checkout, `typelang-core-${config.version}.tgz`), "");
    await Deno.remove(checkout, { recursive: true });
    await assertWorks(app);
    await assertDevelops(app);
    const own = readdirSync(app).filter((name) => !/^(?:node_modules|package.*)$/.test(name));
    for (const name of own) Deno.removeSync(join(app, name), { recursive: true });
    await passes(app, [...INIT, `${INSTALLED}/init/mod.js`, "."]);
    await assertStarterWorks(app);
  }));

Deno.test("npm install from git gives them", () =>
  withProject({}, async (app, checkout) => {
    const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
    await run(checkout, "git", "init", "--quiet");
    await run(checkout, "git", "add", ".");
    await run(checkout, "git", ...identity, "commit", "--quiet", "--message", "Snapshot");
    await npmInstall(app, `git+${pathToFileURL(checkout)}`, "dist/");
    await Deno.remove(checkout, { recursive: true });
    await assertWorks(app);
    using elsewhere = tempFolder();
    await passes(app, [...INIT, `${INSTALLED}/dist/init/mod.js`, elsewhere.path]);
    await assertStarterWorks(elsewhere.path);
  }));

Deno.test("a slow type stops the pack, which would otherwise ship no declarations", () =>
  withProject({}, async (_app, checkout) => {
    const slow = "export function slow() { return Math.random(); }\n";
    await Deno.writeTextFile(join(checkout, "mod.ts"), slow, { append: true });
    const { success, errors } = await attempt(checkout, DENO, "task", "pack");
    equal(success, false);
    match(errors, /Cannot pack @typelang\/core: .*missing-explicit-return-type/s);
    deepEqual(readdirSync(checkout).filter((file) => file.endsWith(".tgz")), []);
  }));

Deno.test("deno publish --dry-run and deno doc --lint pass", async () => {
  await run(ROOT, DENO, "publish", "--dry-run", "--allow-dirty");
  await run(ROOT, DENO, "doc", "--lint", ...Object.values<string>(config.exports));
});

Deno.test("package.json gives Deno nothing to install", () => {
  const keys = Object.keys(readJson(ROOT, "package.json"));
  deepEqual(keys.filter((key) => /dependencies|workspaces/i.test(key)), []);
});
