/**
 * Checks that programs which follow the last release's manual still work. It takes the release from
 * git history, gives it the working tree's framework, and runs its samples, starter and example.
 * Arguments name the parts to run, as in `deno task test:release manual`.
 *
 * @module
 */
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BROKEN } from "./broken.ts";
import { upgraded } from "./upgrade.ts";

const RELEASE = "93d6e15";
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const TEST = "test --config tests/deno.json -A --unstable-kv";
const APP = ["install --quiet", "check .", "lint", "task test"];

/** Arguments to `deno`, and the folder of the release to run them in. */
const PARTS: Readonly<Record<string, { folder: string; steps: readonly string[] }>> = {
  manual: {
    folder: ".",
    steps: [
      "install --quiet --config tests/deno.json",
      `${TEST} --doc README.md`,
      `${TEST} --parallel --doc --ignore=docs/getting-started.md docs`,
      `${TEST} --no-check tests/recipes`,
    ],
  },
  starter: { folder: "examples/starter", steps: APP },
  example: { folder: "examples/tasks", steps: APP },
};

function run(program: string, args: string[], cwd: string): boolean {
  return new Deno.Command(program, { args, cwd, stdout: "inherit", stderr: "inherit" })
    .outputSync().success;
}

/** Takes the release's programs, and nothing of its framework. */
function unpackRelease(folder: string): void {
  const archive = join(folder, "release.tar");
  const paths = ["README.md", "docs", "examples", "tests"];
  if (!run("git", ["archive", "--output", archive, RELEASE, ...paths], ROOT)) {
    throw new Error('git cannot read it. In a shallow clone, run "git fetch --unshallow".');
  }
  if (!run("tar", ["-xf", archive], folder)) throw new Error("tar cannot unpack it");
  rmSync(archive);
}

function addFramework(folder: string): void {
  const { publish } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
  for (const name of publish.include) {
    if (!name.endsWith(".md")) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
}

function takeUpgradeSteps(folder: string): void {
  const changelog = Deno.readTextFileSync(join(ROOT, "CHANGELOG.md"));
  for (const broken of BROKEN) {
    const path = join(folder, broken.file);
    Deno.writeTextFileSync(path, upgraded(Deno.readTextFileSync(path), broken, changelog));
  }
}

function check(folder: string, parts: readonly string[]): void {
  const unknown = parts.find((part) => !Object.hasOwn(PARTS, part));
  if (unknown !== undefined) {
    throw new Error(`"${unknown}" is not one of ${Object.keys(PARTS).join(", ")}`);
  }
  unpackRelease(folder);
  addFramework(folder);
  takeUpgradeSteps(folder);
  const failed = parts.filter((part) =>
    !PARTS[part].steps.every((step) => {
      console.log(`\n== the ${part} of ${RELEASE}: deno ${step}`);
      return run(Deno.execPath(), step.split(" "), join(folder, PARTS[part].folder));
    })
  );
  if (failed.length === 0) return;
  throw new Error(
    `its ${failed.join(" and its ")} failed. If that is meant, write an upgrade step in ` +
      "CHANGELOG.md, and name it in tests/release/broken.ts.",
  );
}

const folder = Deno.makeTempDirSync({ prefix: "typelang-release-" });
try {
  check(folder, Deno.args.length > 0 ? Deno.args : Object.keys(PARTS));
} catch (error) {
  console.error(`Cannot confirm that release ${RELEASE} still works: ${(error as Error).message}`);
  Deno.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
