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
import { cpSync, existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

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
  const config = { name, version, license, exports, compilerOptions };
  Deno.writeTextFileSync(join(folder, "deno.json"), JSON.stringify(config));
}

/** Returns where the result was written. */
function pack(target: string, workspace: string): string {
  const source = join(workspace, "source");
  const tarball = join(workspace, "package.tgz");
  stage(source);
  // On a slow type `deno pack` drops every declaration file and still succeeds. This fails.
  run(Deno.execPath(), ["publish", "--dry-run", "--allow-dirty"], source);
  // Source maps would embed this machine's paths.
  run(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", "--output", tarball], source);

  if (target !== "--dist") {
    const output = resolve(Deno.env.get("INIT_CWD") ?? ".", target);
    Deno.copyFileSync(tarball, output);
    return output;
  }
  const dist = join(ROOT, "dist");
  run("tar", ["-xzf", "package.tgz"], workspace);
  rmSync(join(workspace, "package", "package.json"));
  rmSync(dist, { recursive: true, force: true });
  cpSync(join(workspace, "package"), dist, { recursive: true });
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
