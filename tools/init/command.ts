/** `deno task init`. */
import { projectFiles } from "./files.ts";

const USAGE = "Usage: deno task init DIR\n\nMakes a new project in DIR, and overwrites nothing.";
/** Deno would stop reading these settings, once the project's deno.json was beside them. */
const RIVAL = "deno.jsonc";

/** Returns the exit code: 0, or 1 if the project could not be made, or 2 for bad arguments. */
export function initCommand(args: readonly string[], source: URL): number {
  if (args.includes("--help") || args.includes("-h")) {
    console.log(USAGE);
    return 0;
  }
  const [given] = args;
  if (args.length !== 1 || given === "" || given.startsWith("-")) {
    console.error("%s", `Cannot make a project: expected one folder\n\n${USAGE}`);
    return 2;
  }
  try {
    write(fromCaller(given), projectFiles(source));
  } catch (error) {
    console.error("%s", `Cannot make a project in ${given}: ${(error as Error).message}`);
    return 1;
  }
  const quoted = /^[\w./-]+$/.test(given) ? given : `'${given.replaceAll("'", "'\\''")}'`;
  console.log("%s", `Made a project in ${given}. To start it:\n\n  cd ${quoted}\n  deno task dev`);
  return 0;
}

/** `deno task` runs in the folder of its deno.json, and says in INIT_CWD where it was typed. */
function fromCaller(path: string): string {
  const { state } = Deno.permissions.querySync({ name: "env", variable: "INIT_CWD" });
  const caller = state === "granted" ? Deno.env.get("INIT_CWD") : undefined;
  return !caller || /^(?:[a-z]:)?[\\/]/i.test(path) ? path : `${caller}/${path}`;
}

/** Everything is looked at before anything is written. */
function write(folder: string, files: ReadonlyMap<string, string>): void {
  const parentsOf = (path: string) =>
    [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
  const folders = [...new Set([...files.keys()].flatMap(parentsOf))];
  if (look(folder, Deno.statSync)?.isDirectory === false) throw new Error("that is a file");
  const taken = [
    ...folders.filter((path) => look(`${folder}/${path}`)?.isDirectory === false),
    ...[...files.keys(), RIVAL].filter((path) => look(`${folder}/${path}`)),
  ].sort((a, b) => a.length - b.length);
  if (taken.length > 0) {
    const more = taken.length > 5 ? ` and ${taken.length - 5} more` : "";
    throw new Error(
      `it already has ${
        taken.slice(0, 5).join(", ")
      }${more}. Nothing was written: name a new folder.`,
    );
  }
  for (const path of folders) Deno.mkdirSync(`${folder}/${path}`, { recursive: true });
  for (const [path, text] of files) {
    Deno.writeTextFileSync(`${folder}/${path}`, text, { createNew: true });
  }
}

function look(path: string, stat = Deno.lstatSync): Deno.FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory) return;
    throw error;
  }
}
