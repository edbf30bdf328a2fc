/** Builds the package that users install, so that typelang is measured as its peers from npm are. */
const root = new URL("..", import.meta.url).pathname;
const FILES = [
  "scenarios.ts",
  "features/data.ts",
  "features/scenarios.ts",
  "features/typelang.tsx",
  "servers/typelang.tsx",
  "servers/streams.ts",
  "sites/data.ts",
  "sites/typelang.tsx",
];

async function run(command: string, args: string[], cwd: string): Promise<void> {
  const child = new Deno.Command(command, { args, cwd, stdout: "null" }).spawn();
  if (!(await child.status).success) throw new Error(`Cannot build the package: ${command} failed`);
}

/** Unpacks it in `folder`, and writes there a `deno.json` that imports it. */
export async function installPackage(folder: string): Promise<void> {
  const tarball = await Deno.makeTempFile({ suffix: ".tgz" });
  try {
    await run(Deno.execPath(), ["task", "--quiet", "pack", tarball], root);
    await run("tar", ["-xzf", tarball], folder);
  } finally {
    await Deno.remove(tarball);
  }
  const { name, exports, compilerOptions } = JSON.parse(
    await Deno.readTextFile(`${root}deno.json`),
  );
  const imports = Object.fromEntries(
    Object.entries<string>(exports).map(([subpath, file]) => [
      name + subpath.slice(1),
      `./package/${file.slice(2).replace(/ts$/, "js")}`,
    ]),
  );
  const { pg, redis } = JSON.parse(await Deno.readTextFile(`${root}bench/deno.json`)).imports;
  Object.assign(imports, { pg, redis });
  await Deno.writeTextFile(`${folder}/deno.json`, JSON.stringify({ imports, compilerOptions }));
  // The server's own files are copied, so that this configuration governs them.
  for (const kind of ["servers", "sites", "features"]) await Deno.mkdir(`${folder}/${kind}`);
  for (const file of FILES) {
    await Deno.copyFile(`${root}bench/${file}`, `${folder}/${file}`);
  }
}
