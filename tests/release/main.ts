/**
 * Checks that programs written against the release still work. It takes the release from git
 * history, puts the working tree's framework in place of its own, and runs the checks and tests
 * that its showcase and example had.
 *
 * @module
 */
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { exportedNames } from "./exported_names.ts";

const RELEASE = "61578c9";
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Arguments to `deno`, quickest first. The paths are those of the release. */
const STEPS = [
  "install --quiet",
  "install --quiet --config tests/deno.json",
  "check partials routes setup main.ts",
  "check --config examples/tasks/deno.json examples/tasks",
  "lint partials routes setup main.ts examples",
  "test --config tests/deno.json -A --unstable-kv tests/routes tests/setup tests/examples",
  "test --config tests/deno.json -A --unstable-kv tests/e2e/site_*_test.ts tests/e2e/tasks_test.ts",
];

function run(program: string, args: string[], cwd: string): boolean {
  return new Deno.Command(program, { args, cwd, stdout: "inherit", stderr: "inherit" })
    .outputSync().success;
}

function unpackRelease(folder: string): void {
  const archive = join(folder, "release.tar");
  if (!run("git", ["archive", "--output", archive, RELEASE], ROOT)) {
    throw new Error('git cannot read it. In a shallow clone, run "git fetch --unshallow".');
  }
  if (!run("tar", ["-xf", archive], folder)) throw new Error("tar cannot unpack it");
  rmSync(archive);
}

/** The apps keep the settings that they were released with. Only the package's exports change. */
function replaceFramework(folder: string): void {
  const [released, current] = [folder, ROOT].map((place) =>
    JSON.parse(Deno.readTextFileSync(join(place, "deno.json")))
  );
  for (const name of released.publish.include) rmSync(join(folder, name), { recursive: true });
  for (const name of current.publish.include) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  const config = { ...released, exports: current.exports };
  Deno.writeTextFileSync(join(folder, "deno.json"), JSON.stringify(config));
}

function check(folder: string): void {
  unpackRelease(folder);
  const promised = exportedNames(folder);
  replaceFramework(folder);
  const lost = promised.difference(exportedNames(folder));
  if (lost.size > 0) throw new Error(`these are no longer exported:\n${[...lost].join("\n")}`);
  console.log(`All ${promised.size} names of release ${RELEASE} are still exported.`);

  for (const step of STEPS) {
    console.log(`\n== ${RELEASE}: deno ${step}`);
    if (!run(Deno.execPath(), step.split(" "), folder)) throw new Error(`"deno ${step}" failed`);
  }
}

const folder = Deno.makeTempDirSync({ prefix: "typelang-release-" });
try {
  check(folder);
} catch (error) {
  console.error(`Cannot confirm that release ${RELEASE} still works: ${(error as Error).message}`);
  Deno.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
