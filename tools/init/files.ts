/** What a new project consists of. */

export const STARTER = "examples/starter/";
const VENDOR = "vendor/typelang";

function filesIn(folder: URL, except: readonly string[] = []): string[] {
  return [...Deno.readDirSync(folder)].filter(({ name }) => !except.includes(name))
    .flatMap(({ name, isDirectory }) =>
      isDirectory ? filesIn(new URL(`${name}/`, folder)).map((file) => `${name}/${file}`) : [name]
    );
}

/** The starter's files, without what running it in place leaves behind. */
export function starterFiles(source: URL): string[] {
  const ignored = Deno.readTextFileSync(new URL(`${STARTER}.dockerignore`, source)).split(/\r?\n/);
  return filesIn(new URL(STARTER, source), [...ignored, "deno.lock"]);
}

/** The text of each file, by its path in the project. `source` is the root of the framework's. */
export function projectFiles(source: URL): Map<string, string> {
  const read = (path: string) => Deno.readTextFileSync(new URL(path, source));
  const files = new Map(starterFiles(source).map((file) => [file, read(STARTER + file)]));
  // npm leaves a .gitignore out of a package, so one list does for both.
  files.set(".gitignore", files.get(".dockerignore")!);
  files.set("deno.json", files.get("deno.json")!.replace('"../.."', `"./${VENDOR}"`));

  const { name, version, license, compilerOptions, publish, ...more } = JSON.parse(
    read("deno.json"),
  );
  const { "./init": _, ...exports } = more.exports;
  for (const top of publish.include.filter((top: string) => /^[a-z]+(?:\.ts)?$/.test(top))) {
    const paths = top.endsWith(".ts")
      ? [top]
      : filesIn(new URL(`${top}/`, source), ["init"]).map((file) => `${top}/${file}`);
    for (const path of paths) files.set(`${VENDOR}/${path}`, read(path));
  }
  const config = { name, version, license, exports, compilerOptions };
  files.set(`${VENDOR}/deno.json`, `${JSON.stringify(config, null, 2)}\n`);
  files.set(`${VENDOR}/LICENSE`, read("LICENSE"));
  return files;
}
