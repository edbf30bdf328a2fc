/**
 * The starter and the showcase, taken through Deno Deploy's steps on this machine and on its version
 * of Deno. The rules are those of the `deno deploy` command's source. That command is never run.
 */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { PostgresServer } from "../support/postgres.ts";
import { launch, newProject, passes, PATIENCE_MS, ROOT, tempFolder } from "../support/project.ts";
import { OFFLINE } from "../support/site.ts";
import { eventually } from "../support/wire.ts";

const VERSION = "2.5.0";
const ON_DEPLOY = { DENO_DEPLOY: "true", HOST: "127.0.0.1", PORT: "0" };
/** What `deno deploy create` insists on, beyond the app's name, source and region. */
const REQUIRED = [
  "app-directory",
  "install-command",
  "build-command",
  "pre-deploy-command",
  "runtime-mode",
  "entrypoint",
  "build-timeout",
  "build-memory-limit",
];

/** The program that OLDEST_DENO names, or else one installed in `folder`. */
async function oldestDeno(folder: string): Promise<string> {
  const given = Deno.env.get("OLDEST_DENO");
  if (!given) await passes(folder, ["npm", "install", "--prefix", folder, `deno@${VERSION}`]);
  const deno = given || join(folder, "node_modules/deno/deno");
  ok((await passes(folder, [deno, "--version"])).startsWith(`deno ${VERSION} `));
  return deno;
}

/** Copies to `target` what the command would send, and gives the settings that the app is made with. */
async function upload(source: string, target: string): Promise<Record<string, string>> {
  const config = JSON.parse(Deno.readTextFileSync(join(source, "deno.json")));
  equal(config.deploy, undefined, "the command refuses a block with no org, and erases the rest");

  using git = tempFolder();
  await passes(git.path, ["git", "init", "--quiet", "--bare"]);
  const leftOut = ["node_modules", ...(config.exclude ?? []).map((path: string) => `/${path}`)];
  const listed = await passes(source, [
    ...["git", "--git-dir", git.path, "--work-tree", source, "ls-files", "-z", "--others"],
    "--exclude-per-directory=.gitignore",
    ...leftOut.map((pattern) => `--exclude=${pattern}`),
  ]);
  for (const file of listed.split("\0").filter(Boolean)) {
    cpSync(join(source, file), join(target, file));
  }
  // Every upload but the first has this block, which the command writes.
  const deploy = { org: "acme", app: "shop" };
  Deno.writeTextFileSync(join(target, "deno.json"), JSON.stringify({ ...config, deploy }));

  const flags = config.tasks["deploy:create"].matchAll(/--([\w-]+) (?:'(.*?)'|(\S+))/g);
  const settings = Object.fromEntries(
    [...flags].map(([, name, quoted, word]) => [name, quoted ?? word]),
  );
  deepEqual(Object.keys(settings), REQUIRED);
  return settings;
}

async function build(source: string, deno: string) {
  const folder = tempFolder();
  const settings = await upload(source, folder.path);
  const command = (name: string) => settings[name].split(" ").map((w) => w === "deno" ? deno : w);
  await passes(folder.path, command("install-command"), ON_DEPLOY);
  await passes(folder.path, command("build-command"), ON_DEPLOY);
  return {
    ...folder,
    predeploy: (env = {}) =>
      launch(folder.path, command("pre-deploy-command"), { ...ON_DEPLOY, ...env }).ended,
    serve: (env = {}) =>
      launch(folder.path, [deno, "run", "-A", settings.entrypoint], { ...ON_DEPLOY, ...env }),
  };
}

const WORK = `
import { job, workflow } from "@typelang/core/jobs";
import { json, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";

const signAs = (name: string) =>
  Sql.run(sql\`insert into guests values (\${name}, 'Hello', \${new Date(0)})\`);
export const greet = job("greet", {}, () => signAs("A job"));
export const visit = workflow("visit", {}, function* (_, run) {
  yield* run.transaction("sign", () => signAs("A workflow"));
});
export const work = route("POST /work", function* () {
  yield* greet.enqueue();
  return json(yield* visit.start());
});`;

const WORK_TEST = `
import assert from "node:assert/strict";
import { Jobs } from "@typelang/core/jobs";
import { client } from "@typelang/core/testing";
import { app, testHandlers } from "../main.ts";

Deno.test("jobs and workflows run when the test says", async () => {
  await using fresh = app.with(...testHandlers);
  await client(fresh).post("/work");
  assert.deepEqual(await fresh.run(Jobs.runDue()), { succeeded: 2, failed: 0 });
  assert.match(await (await client(fresh).get("/")).text(), /A job/);
});`;

const read = async (url: string) => await (await fetch(url)).text();

async function sign(url: string, name: string): Promise<number> {
  const body = new URLSearchParams({ name, message: "Hello" });
  const response = await fetch(url, { method: "POST", body });
  await response.text();
  return response.status;
}

async function doesItsWork(url: string): Promise<void> {
  await (await fetch(`${url}/work`, { method: "POST" })).text();
  for (const name of ["A job", "A workflow"]) {
    await eventually(async () => (await read(url)).includes(name), PATIENCE_MS);
  }
}

Deno.test("the starter, with a job and a workflow listed", async (t) => {
  using project = await newProject();
  await using postgres = await PostgresServer.start();
  project.write("work.ts", WORK);
  project.write("tests/work_test.ts", WORK_TEST);
  project.edit("main.ts", "import {", 'import { greet, visit, work } from "./work.ts";\nimport {');
  project.edit("main.ts", "routes: [", "routes: [work, ");
  project.edit("main.ts", "jobs: [", "jobs: [greet, visit, ");
  project.write(".env", "PAY_KEY=tea\n");

  await t.step("its tests run them on both engines", async () => {
    for (const env of [{}, { TEST_DATABASE_URL: postgres.url }]) {
      const test = ["deno", "task", "test", "--no-check", "tests/work_test.ts"];
      match(await passes(project.path, test, env), /1 passed/);
    }
  });
  await t.step("it runs them on SQLite", async () => {
    await using app = launch(project.path, ["deno", "task", "start"], { PORT: "0" });
    await doesItsWork(await app.url());
  });

  using tools = tempFolder();
  using built = await build(project.path, await oldestDeno(tools.path));
  await t.step(
    "on Deploy it has no secrets or data of the developer's, and refuses SQLite",
    async () => {
      for (const { code, output } of [await built.predeploy(), await built.serve().ended]) {
        equal(code, 1);
        match(output, /SQLite would lose your data.*DATABASE_URL/);
      }
      for (const name of [".env", "data"]) ok(!existsSync(join(built.path, name)), name);
    },
  );

  const admin = new pg.Client(postgres.url);
  await admin.connect();
  await using _ = { [Symbol.asyncDispose]: () => admin.end() };
  const count = async (from: string) => (await admin.query(`select from ${from}`)).rowCount!;
  const OTHERS =
    "pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()";
  const env = { DATABASE_URL: postgres.url };

  await t.step("the pre-deploy command makes the tables", async () => {
    const { code, output } = await built.predeploy(env);
    equal(code, 0, output);
    deepEqual([await count("guests"), await count("pgboss.job")], [0, 0]);
  });

  await using one = built.serve(env);
  await t.step("a busy instance leaves one of five connections free", async () => {
    const url = await one.url();
    await doesItsWork(url);
    const statuses = await Promise.all(Array.from({ length: 20 }, (_, n) => sign(url, `No. ${n}`)));
    deepEqual(new Set(statuses), new Set([200]));
    ok(await count(OTHERS) <= 4);
  });
  await t.step("an idle instance makes few queries", async () => {
    const { rows: [{ since }] } = await admin.query("select now()::text as since");
    const starts = new Set<string>();
    // A slow machine sees fewer of them, never more.
    for (const end = Date.now() + 2_000; Date.now() < end; await delay(20)) {
      const latest = `select query_start::text as at from ${OTHERS} and query_start > $1`;
      for (const { at } of (await admin.query(latest, [since])).rows) starts.add(at);
    }
    ok(starts.size <= 4, `${starts.size} queries`);
  });
  await t.step("a lost connection is one line in the log", async () => {
    await admin.query(`select pg_terminate_backend(pid) from ${OTHERS}`);
    await eventually(() => /^PostgreSQL: terminating connection/m.test(one.output()), PATIENCE_MS);
    ok(!/^\s|secretKey/m.test(one.output().trim()), one.output());
  });
  await t.step("a second instance has the same data, and both stop on SIGINT", async () => {
    await using other = built.serve(env);
    equal(await sign(await other.url(), "No. 1"), 422);
    for (const app of [one, other]) {
      app.child.kill("SIGINT");
      equal((await app.ended).code, 0);
    }
  });
});

Deno.test("the showcase's upload installs and serves", async () => {
  using tools = tempFolder();
  using built = await build(ROOT, await oldestDeno(tools.path));
  equal((await built.predeploy()).code, 0);
  await using site = built.serve(OFFLINE);
  const url = await site.url();
  match(await read(`${url}/static/htmx.min.js`), /htmx/);
  match(await read(`${url}/docs/deployment`), /deploy:create/);
  match(await read(`${url}/learn/basics`), /rolled a/);
});
