/** Follows the quick start of docs/replay.md, in a project of its own. */
import { match, ok, strictEqual as equal } from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { tempFolder } from "../tools/replay/rig.ts";
import { eventually } from "../support/wire.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

function blocksOf(page: string, heading: string): string[] {
  const [section] = Deno.readTextFileSync(`${ROOT}/docs/${page}`).split(heading)[1].split("\n## ");
  return [...section.matchAll(/```\w+\n(.*?)```/gs)].map(([, code]) => code);
}

Deno.test("the quick start records a failure, replays it, and writes a test that the fix passes", async () => {
  await using project = await tempFolder();
  const [main, command, tasks, commands] = blocksOf("replay.md", "## Quick start");
  const [settings] = blocksOf("installation.md", "## Add it to a project");
  const write = (name: string, text: string) =>
    Deno.writeTextFileSync(`${project.path}/${name}`, text);
  write(
    "deno.json",
    JSON.stringify({ ...JSON.parse(settings), links: [ROOT], ...JSON.parse(tasks) }),
  );
  write("main.ts", main.replace("app.serve()", "app.serve({ port: 0 })"));
  write("replay.ts", command);
  const PATH = `${Deno.execPath().replace(/\/[^/]*$/, "")}:${Deno.env.get("PATH")}`;
  const shell = (line: string) =>
    new Deno.Command("sh", {
      args: ["-c", `exec ${line} 2>&1`],
      cwd: project.path,
      env: { NO_COLOR: "1", INIT_CWD: project.path, PATH },
      stdout: "piped",
    }).spawn();
  const run = async (line: string) => {
    const { code, stdout } = await shell(line).output();
    return `${new TextDecoder().decode(stdout)}exit ${code}`;
  };

  const server = shell("deno task dev");
  let log = "";
  const logged = (async () => {
    for await (const text of server.stdout.pipeThrough(new TextDecoderStream())) log += text;
  })();
  try {
    await eventually(() => /http:\S+:\d+/.test(log), 30_000);
    const [url] = /http:[^\s"]+:\d+/.exec(log)!;
    const failed = await fetch(`${url}/draw`);
    await failed.body?.cancel();
    equal(failed.status, 500);
    const folder = `${project.path}/recordings`;
    await eventually(() => existsSync(folder) && readdirSync(folder)[0]?.endsWith(".json"), 30_000);
  } finally {
    server.kill();
    await Promise.all([server.status, logged]);
  }

  const [replay, test] = commands.trim().split("\n");
  match(await run(replay), /Random\.next.*No divergence.*Wrote draw_test\.ts\nexit 1/s);
  match(await run(test), /toUpperCase.*0 passed \| 1 failed/s);
  ok(main.includes("prizes[ticket]"));
  write("main.ts", main.replace("prizes[ticket]", "prizes[ticket % 2]"));
  match(await run(test), /1 passed \| 0 failed.*exit 0/s);
});
