/** The site as a process, on whichever Deno runs this test. */
import { doesNotMatch, match, ok, rejects, strictEqual as equal } from "node:assert/strict";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { OFFLINE, PAGES } from "../support/site.ts";
import { eventually } from "../support/wire.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const MAIN = ["run", "-A", join(ROOT, "main.ts")];
const PER_INSTANCE = /per instance/g;
const PATIENCE_MS = 60_000;

function tempFolder(): { path: string } & Disposable {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** What a fresh clone needs to run the site. It has no `node_modules`. */
function checkout(): { path: string } & Disposable {
  const folder = tempFolder();
  for (const name of readdirSync(ROOT)) {
    if (/^(\.|node_modules$|tests$|bench$)|\.db/.test(name)) continue;
    const filter = (path: string) => !path.endsWith("node_modules");
    cpSync(join(ROOT, name), join(folder.path, name), { recursive: true, filter });
  }
  return folder;
}

/** Runs Deno in a process group of its own, as a terminal does. */
function launch(args: readonly string[], cwd: string, env: Record<string, string> = {}) {
  const PATH = dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH");
  const child = new Deno.Command(Deno.execPath(), {
    args: [...args],
    cwd,
    detached: true,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    env: { ...OFFLINE, PATH, NO_COLOR: "1", HOST: "127.0.0.1", PORT: "0", ...env },
  }).spawn();
  let printed = "";
  let over = false;
  const collect = async (stream: typeof child.stdout) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) printed += text;
  };
  const exited = Promise.all([child.status, collect(child.stdout), collect(child.stderr)])
    .then(([status]) => status.code)
    .finally(() => over = true);
  const urls = () => [...printed.matchAll(/Listening on (\S+)\n/g)].map((found) => found[1]);
  const signal = async (name: Deno.Signal) => {
    if (!over) Deno.kill(-child.pid, name);
    return await exited;
  };
  return {
    exited,
    /** All but the lines in which Deno reports its own progress. */
    lines: () => printed.replace(/^(Task|Watcher|Download|Initialize) .*\n/gm, ""),
    /** The address that it printed on its `nth` start. */
    async url(nth = 1): Promise<string> {
      await eventually(() => over || urls().length >= nth, PATIENCE_MS);
      ok(!over, printed);
      return urls()[nth - 1];
    },
    interrupt: () => signal("SIGINT"),
    [Symbol.asyncDispose]: async () => void await signal("SIGKILL"),
  };
}

async function read(url: string, init?: RequestInit): Promise<string> {
  const response = await fetch(url, init);
  equal(response.status, 200, url);
  return await response.text();
}

Deno.test("deno task dev installs, serves, restarts on an edit and stops on Ctrl-C", async () => {
  using clone = checkout();
  await using dev = launch(["task", "dev"], clone.path);
  const url = await dev.url();
  match(await read(`${url}/static/htmx.min.js`), /htmx/);
  match(await read(`${url}/docs/search?q=createApp`), /api\/server#createApp/);
  match(await read(`${url}/demos/retry/run`, { method: "POST" }), /Worked on attempt 3/);
  match(await read(`${url}/demos/weather/search?name=Oslo`), /cannot be reached/);

  const file = join(clone.path, "routes/roll.tsx");
  Deno.writeTextFileSync(file, Deno.readTextFileSync(file).replace("rolled a", "threw a"));
  const again = await dev.url(2);
  match(await read(`${again}/roll/Ada`), /Ada threw a/);
  match(await read(`${again}/learn/basics`), /threw a/);

  await dev.interrupt();
  await rejects(fetch(again));
  doesNotMatch(dev.lines(), /warning|error|per instance/i);
});

Deno.test("a busy port or a bad setting is one line and a failing exit", async () => {
  using busy = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const PORT = `${busy.addr.port}`;
  for (const args of [["task", "dev"], MAIN]) {
    await using blocked = launch(args, ROOT, { PORT });
    equal(await blocked.exited, 1);
    match(blocked.lines(), new RegExp(`^Cannot listen on 127.0.0.1:${PORT}: .*in use.*PORT.*\n$`));
    await using misspelt = launch(args, ROOT, { TYPELANG_RATE_LIMIT: "lots" });
    equal(await misspelt.exited, 1);
    match(misspelt.lines(), /^Cannot read the settings: TYPELANG_RATE_LIMIT: Expected number\n$/);
  }
});

Deno.test("the site runs from another directory with no flag but -A, as on Deno Deploy", async () => {
  using elsewhere = tempFolder();
  await using site = launch(MAIN, elsewhere.path, { DENO_DEPLOY: "true" });
  const url = await site.url();
  for (const path of [...PAGES, "/health", "/static/htmx.min.js", "/static/base.css"]) {
    await read(url + path);
  }
  match(await read(`${url}/demos/workflow/run`, { method: "POST" }), /Draft to Review/);
  match(await read(`${url}/docs/search?q=createApp`), /api\/server#createApp/);
  match(await read(`${url}/demos/stream/events?ticks=2&everyMs=50`), /event: done/);
  equal(await site.interrupt(), 0);
  equal(site.lines().match(PER_INSTANCE)?.length, 1);
  match(site.lines(), /^\{.*"path":"\/comparison".*"status":200/m);
  doesNotMatch(site.lines(), /warning|defect/i);
});

Deno.test("deno task start keeps state in Deno KV across a restart, or says it has none", async () => {
  using clone = checkout();
  const advance = { method: "POST", headers: { cookie: `visitor=${crypto.randomUUID()}` } };
  for (const move of [/Draft to Review/, /Review to Staging/]) {
    await using site = launch(["task", "start"], clone.path, { TYPELANG_KV: "site.db" });
    match(await read(`${await site.url()}/demos/workflow/run`, advance), move);
    await site.interrupt();
    doesNotMatch(site.lines(), /per instance|warning/i);
  }
  ok(existsSync(join(clone.path, "site.db")));

  await using bare = launch(["task", "start"], clone.path);
  match(await read(`${await bare.url()}/demos/workflow/run`, advance), /Draft to Review/);
  match(await read(`${await bare.url()}/docs/search?q=createApp`), /api\/server#createApp/);
  equal(bare.lines().match(PER_INSTANCE)?.length, 1);

  await using wrong = launch(["task", "start"], clone.path, { TYPELANG_KV: "../other.db" });
  equal(await wrong.exited, 1);
  match(wrong.lines(), /^Cannot open the database in TYPELANG_KV: .*\n$/);
});
