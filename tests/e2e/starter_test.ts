/** `deno task init`, and the Dockerfile of what it makes. install_test.ts runs its tasks. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { launch, newProject, passes, ROOT, tempFolder } from "../support/project.ts";

const init = (cwd: string, ...args: string[]) =>
  launch(cwd, ["deno", "task", "--quiet", "--config", join(ROOT, "deno.json"), "init", ...args])
    .ended;

async function sign(url: string, name: string): Promise<[number, string]> {
  const body = new URLSearchParams({ name, message: "Hello" });
  const response = await fetch(url, { method: "POST", body });
  return [response.status, await response.text()];
}

Deno.test("init writes nothing where anything is in its way", async () => {
  for (const file of ["main.ts", ".gitignore", "routes", "vendor/typelang/LICENSE", "deno.jsonc"]) {
    using folder = tempFolder();
    Deno.mkdirSync(join(folder.path, "app", file, ".."), { recursive: true });
    Deno.writeTextFileSync(join(folder.path, "app", file), "mine");
    const before = readdirSync(folder.path, { recursive: true });
    const { code, output } = await init(folder.path, "app");
    equal(code, 1);
    ok(output.startsWith(`Cannot make a project in app: it already has ${file}.`), output);
    deepEqual(readdirSync(folder.path, { recursive: true }), before);
    equal(Deno.readTextFileSync(join(folder.path, "app", file)), "mine");
  }
});

Deno.test("init takes a folder from where it is typed, and leaves other files there alone", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(join(folder.path, "notes.txt"), "mine");
  match((await init(folder.path, "notes.txt")).output, /that is a file/);
  for (const args of [[], ["a", "b"], ["--force"]]) {
    equal((await init(folder.path, ...args)).code, 2);
  }
  deepEqual(readdirSync(folder.path), ["notes.txt"]);

  equal((await init(folder.path, ".")).code, 0);
  equal(Deno.readTextFileSync(join(folder.path, "notes.txt")), "mine");
  match(Deno.readTextFileSync(join(folder.path, ".gitignore")), /^data$/m);
  match((await init(folder.path, ".")).output, /already has .* and \d+ more/);
});

Deno.test("a new required setting stops the server and not the tests, and may be in .env", async () => {
  using project = await newProject();
  project.edit("settings.ts", "  HOST:", "  PAY_KEY: Schema.Secret,\n  HOST:");
  await passes(project.path, ["deno", "task", "test", "--no-check"]);
  const refused = await launch(project.path, ["deno", "task", "dev"], { PORT: "0" }).ended;
  match(refused.output, /PAY_KEY: is not set/);

  project.write(".env", "PAY_KEY=tea\n");
  await using dev = launch(project.path, ["deno", "task", "dev"], { PORT: "0" });
  equal((await sign(await dev.url(), "Ada"))[0], 200);
});

Deno.test("the Dockerfile's commands, run in a copy, serve and keep data across a restart", async () => {
  using project = await newProject();
  using image = tempFolder();
  project.write("data/app.db", "a developer's, which must stay out of the image");
  const ignored = project.read(".dockerignore").split("\n");
  const env: Record<string, string> = {};
  let command: string[] = [];
  for (const [, word, rest] of project.read("Dockerfile").matchAll(/^([A-Z]+) (.*)$/gm)) {
    // The image's user and its /app are not on this machine.
    if (word === "RUN") await passes(image.path, ["sh", "-c", rest.replace(/ && chown .*/, "")]);
    if (word === "ENV") env[rest.split("=")[0]] = rest.split("=")[1];
    if (word === "CMD") command = JSON.parse(rest);
    for (const name of word === "COPY" ? readdirSync(project.path) : []) {
      if (ignored.includes(name)) continue;
      cpSync(join(project.path, name), join(image.path, name), { recursive: true });
    }
  }
  deepEqual(env, { HOST: "0.0.0.0" });
  for (const status of [200, 422]) {
    await using app = launch(image.path, command, { HOST: "127.0.0.1", PORT: "0" });
    equal((await sign(await app.url(), "Ada"))[0], status);
    app.child.kill("SIGTERM");
    equal((await app.ended).code, 0);
  }
});
