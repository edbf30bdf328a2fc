/**
 * Builds the framework as JavaScript with type declarations, since Deno refuses TypeScript under
 * node_modules.
 *
 *     deno task pack          writes typelang-core-VERSION.tgz
 *     deno task pack FILE     writes FILE
 *     deno task pack --dist   fills dist/, where package.json points for `npm install git+...`
 *
 * @module
 */
import { cpSync, existsSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { STARTER, starterFiles } from "../tools/init/files.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const { name, version, license, exports, compilerOptions, publish } = JSON.parse(
  Deno.readTextFileSync(join(ROOT, "deno.json")),
);

/** Shows a tool's output only when it fails: `deno pack` warns of every module without types. */
function run(command: string, args: string[], cwd: string): void {
  const { success, stderr } = new Deno.Command(command, { args, cwd }).outputSync();
  if (!success) throw new Error(`"${args.join(" ")}" failed:\n${new TextDecoder().decode(stderr)}`);
}

/** Copies the framework alone, so that nothing of the showcase is downloaded or packed. */
function stage(folder: string): void {
  for (const entry of publish.include as string[]) {
    if (existsSync(join(ROOT, entry))) {
      cpSync(join(ROOT, entry), join(folder, entry), { recursive: true });
    }
  }
  const config = { name, version, license, exports, compilerOptions, publish };
  Deno.writeTextFileSync(join(folder, "deno.json"), JSON.stringify(config));
}

/** The manual runs these by path, as `node_modules/@typelang/core/init/mod.js`. */
const COMMANDS = ["dev", "init"];

/** Moves each command's entry point to the top of the staged package, and returns its exports. */
function liftCommands(source: string): string[] {
  const { publish: _, ...config } = JSON.parse(Deno.readTextFileSync(join(source, "deno.json")));
  for (const command of COMMANDS) {
    const entry = join(source, "tools", command, "mod.ts");
    const code = Deno.readTextFileSync(entry).replaceAll('"./', `"../tools/${command}/`);
    Deno.removeSync(entry);
    Deno.mkdirSync(join(source, command));
    Deno.writeTextFileSync(join(source, command, "mod.ts"), code);
    config.exports[`./${command}`] = `./${command}/mod.ts`;
  }
  Deno.writeTextFileSync(join(source, "deno.json"), JSON.stringify(config));
  return Object.values(config.exports);
}

/** Modules that load all of the core, and those that load all of the server. */
const WITH_CORE = [
  "schema/mod",
  "storage/store/mod",
  "storage/sql/mod",
  "server/html/jsx_runtime",
  "schema/text/settings",
];
const WITH_SERVER = [
  "server/mod",
  "middleware/mod",
  "storage/jobs/mod",
  "tools/replay/mod",
  "tools/testing/mod",
  "dev/mod",
];

/** The bundler makes a chunk for each set of entry points that share code. This leaves few sets. */
function shareWhole(source: string): void {
  const add = (modules: string[], whole: string[]) => {
    const imports = whole.map((each) => `import ${JSON.stringify(join(source, `${each}.ts`))};\n`);
    for (const module of modules) {
      Deno.writeTextFileSync(join(source, `${module}.ts`), imports.join(""), { append: true });
    }
  };
  add(WITH_CORE, ["mod"]);
  add(WITH_SERVER, ["mod", "server/html/jsx_runtime", "server/mod"]);
}

/**
 * Replaces the modules of an unpacked package with a few shared chunks, unminified. Deno spends a
 * fixed time on each module that it loads, which would otherwise be most of a cold start.
 */
function bundle(source: string, unpacked: string, entries: string[]): void {
  for (const file of readdirSync(unpacked, { recursive: true, encoding: "utf8" })) {
    if (file.endsWith(".js") && !file.startsWith("source")) rmSync(join(unpacked, file));
  }
  shareWhole(source);
  run(Deno.execPath(), ["bundle", "--code-splitting", "--outdir", unpacked, ...entries], source);
}

/** What `init` copies into a new project: the framework's source, and the starter. */
function addSource(target: string): void {
  stage(target);
  for (const file of starterFiles(new URL("..", import.meta.url))) {
    cpSync(join(ROOT, STARTER, file), join(target, STARTER, file));
  }
}

/** Returns where the result was written. */
function pack(target: string, workspace: string): string {
  const source = join(workspace, "source");
  const tarball = join(workspace, "package.tgz");
  const unpacked = join(workspace, "package");
  stage(source);
  const entries = liftCommands(source);
  // On a slow type `deno pack` drops every declaration file and still succeeds. This fails.
  run(Deno.execPath(), ["publish", "--dry-run", "--allow-dirty"], source);
  // Source maps would embed this machine's paths.
  run(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", "--output", tarball], source);
  run("tar", ["-xzf", "package.tgz"], workspace);
  addSource(join(unpacked, "source"));
  bundle(source, unpacked, entries);

  if (target !== "--dist") {
    const output = resolve(Deno.env.get("INIT_CWD") ?? ".", target);
    run("tar", ["-czf", "package.tgz", "package"], workspace);
    Deno.copyFileSync(tarball, output);
    return output;
  }
  const dist = join(ROOT, "dist");
  rmSync(join(unpacked, "package.json"));
  rmSync(dist, { recursive: true, force: true });
  cpSync(unpacked, dist, { recursive: true });
  return dist;
}

const [target = `${name.slice(1).replace("/", "-")}-${version}.tgz`, ...extra] = Deno.args;
const workspace = Deno.makeTempDirSync();
try {
  if (extra.length > 0 || target !== "--dist" && !target.endsWith(".tgz")) {
    throw new Error(`expected one .tgz file name or --dist, got "${Deno.args.join(" ")}"`);
  }
  console.log(pack(target, workspace));
} catch (error) {
  console.error(`Cannot pack ${name}: ${error instanceof Error ? error.message : error}`);
  Deno.exitCode = 1;
} finally {
  rmSync(workspace, { recursive: true });
}
