import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Log } from "@typelang/core";
import { job, Jobs, Workflows } from "@typelang/core/jobs";
import { jobInspector } from "@typelang/core/replay";
import { type App, createApp, group } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { client } from "@typelang/core/testing";
import { toCompiled } from "../../../server/app/create_app.ts";
import { Board } from "../../../tools/dev/board.ts";
import { frontOf } from "../../../tools/dev/front.ts";
import { everyone } from "../../support/apps.ts";
import { office, PASSWORD, TOKEN } from "./fixtures/office.ts";
import { tempFolder } from "./rig.ts";

const source = async (app: App, path: string) => await (await client(app).get(path)).text();
const wordsOf = (page: string) =>
  page.replace(/<\/?(?:b|time)\b[^>]*>/g, "").replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");
const words = async (app: App, path: string) => wordsOf(await source(app, path));

/** Where the page's buttons post to, by their last word. */
async function buttons(app: App, path: string): Promise<Record<string, string>> {
  const forms = (await source(app, path)).matchAll(/method="post" action="([^"?]*\/(\w+)[^"]*)"/g);
  return Object.fromEntries([...forms].map(([, to, verb]) => [verb, to.replaceAll("&amp;", "&")]));
}

async function press(app: App, to: string): Promise<string> {
  return wordsOf(await (await client(app).post(to, { follow: true })).text());
}

Deno.test("jobs and runs are counted by state and name, and a sleeping run only once", async () => {
  await using shop = office();
  await shop.stuck("tea");
  await shop.waiting("cake");
  await shop.failed("ada");
  await shop.app.run(shop.mail.enqueue({ to: "bob", password: PASSWORD }, { delayMs: 600_000 }));
  const page = await words(shop.app, "/_jobs");
  match(page, /1 stuck 1 running 0 failed 0 cancelled 0 done order 1 stuck 1 running/);
  match(page, /Jobs 1 failed 0 running 1 waiting mail 1 failed 1 waiting/);
  doesNotMatch(page + await words(shop.app, "/_jobs/queue"), /workflow\.order/);
  match(await words(shop.app, "/_jobs/queue?state=waiting"), /1 job,.* due in 10 minutes/);
});

Deno.test("lists are narrowed by name, state and age, and refuse what is none of those", async () => {
  await using shop = office();
  const old = await shop.waiting("tea");
  await shop.waiting("cake");
  await shop.app.run(Sql.run(sql`update typelang_runs_v1 set changed = 0 where id = ${old}`));
  match(await words(shop.app, "/_jobs/runs?name=order&state=&age="), /2 runs/);
  match(await words(shop.app, "/_jobs/runs?age=day"), new RegExp(`1 run,.*${old}`));
  match(await words(shop.app, "/_jobs/runs?name=other"), /No run matches/);
  await shop.failed("ada");
  match(await words(shop.app, "/_jobs/queue?name=mail&state=failed"), /1 job,/);
  match(await words(shop.app, "/_jobs/queue?age=hour"), /No job matches/);
  for (const query of ["queue?state=stuck", "runs?age=1", "runs?name=%00"]) {
    equal((await client(shop.app).get(`/_jobs/${query}`)).status, 400, query);
  }
  equal((await client(shop.app).get("/_jobs/runs/none")).status, 404);
});

Deno.test("a failed job shows its whole error, and is retried or discarded", async () => {
  await using shop = office();
  await shop.failed("ada");
  match(await words(shop.app, "/_jobs/queue"), /No mailbox for ada Tried with .* at .*office\.ts/);
  const { retry, ...others } = await buttons(shop.app, "/_jobs/queue?state=failed");
  deepEqual(Object.keys(others), ["discard"]);
  shop.world.broken = false;
  match(await press(shop.app, retry), /It will be tried again.*No job matches/);
  await shop.work();
  deepEqual(shop.world.done, ["mail ada"]);
  match(await press(shop.app, retry), /Nothing was done/);

  shop.world.broken = true;
  await shop.failed("bob");
  match(await press(shop.app, (await buttons(shop.app, "/_jobs/queue")).discard), /discarded/);
  equal(await shop.app.run(Jobs.count()), 0);
});

Deno.test("a run's timeline has its attempts, waits, signals and undos, in order", async () => {
  await using shop = office();
  const path = `/_jobs/runs/${await shop.stuck("tea")}`;
  await press(shop.app, (await buttons(shop.app, path)).cancel);
  await shop.work();
  const events = (await source(shop.app, path)).split("Timeline")[1].matchAll(
    /<code>(.*?)<\/code>/gs,
  );
  deepEqual([...events].map(([, event]) => wordsOf(event)), [
    "hold: began",
    "hold: done",
    "charge: attempt failed",
    "charge: done",
    "paid: began to wait",
    "paid: signal received",
    "stuck",
    "asked to cancel",
    "outcome decided",
    "undo hold: done",
  ]);
  deepEqual(shop.world.done, ["release tea"]);
  deepEqual(await buttons(shop.app, path), {});
});

Deno.test("a stuck run is retried, or discarded with a warning that its undos are skipped", async () => {
  await using shop = office();
  const [first, second] = [await shop.stuck("tea"), await shop.stuck("cake")];
  match(
    await words(shop.app, `/_jobs/runs/${first}`),
    /Discard… .*undos are skipped.*Yes, discard/,
  );
  const { discard } = await buttons(shop.app, `/_jobs/runs/${first}`);
  match(await press(shop.app, discard), /It has been discarded.* 1 run,/);
  shop.world.broken = false;
  await press(shop.app, (await buttons(shop.app, `/_jobs/runs/${second}`)).retry);
  await shop.work();
  const left = await shop.app.run(Workflows.list());
  deepEqual(left.map(({ id, state }) => [id, state]), [[second, "done"]]);
  deepEqual(shop.world.done, []);
});

Deno.test("the job that wakes a run cannot be cancelled or discarded", async () => {
  await using shop = office();
  const run = await shop.waiting("tea");
  match(await words(shop.app, `/_jobs/runs/${run}`), /began to wait .* ends in 24 hours/);
  const [{ name, id }] = await shop.app.run(Jobs.list());
  for (const verb of ["cancel", "discard"]) {
    equal((await client(shop.app).post(`/_jobs/queue/${verb}?job=${name}&id=${id}`)).status, 409);
  }
  equal(await shop.app.run(Jobs.count()), 1);
});

Deno.test("users' text stays text, and secrets are replaced wherever they are quoted", async () => {
  await using shop = office({ auth: [everyone], secrets: ["Wonderland"] });
  const run = await shop.stuck("<img src=x> Wonderland");
  await shop.failed("<img src=x> Wonderland");
  for (const path of ["queue", "runs", `runs/${run}`]) {
    const page = await source(shop.app, `/_jobs/${path}`);
    match(page, /&lt;img src=x&gt;/, path);
    doesNotMatch(page, new RegExp(`<img|${PASSWORD}|${TOKEN}|Wonderland`), path);
  }
});

Deno.test("it is closed without auth, and to posts from other sites", async () => {
  await using closed = office({});
  equal((await client(closed.app).get("/_jobs")).status, 403);
  equal(
    (await client(closed.app).post(`/_jobs/runs/${await closed.stuck("tea")}/discard`)).status,
    403,
  );
  throws(() => jobInspector({ auth: [] }), /auth must list at least one/);

  await using shop = office();
  const to = `/_jobs/runs/${await shop.stuck("tea")}/discard`;
  const headers = { "sec-fetch-site": "cross-site", origin: "http://elsewhere.example" };
  equal((await client(shop.app).post(to, { headers })).status, 403);
  equal((await client(shop.app).get(to)).status, 405);
  equal(await shop.app.run(Workflows.count({ state: "stuck" })), 1);
  equal((await client(shop.app).get("/_jobs")).headers.get("cache-control"), "no-store");
});

Deno.test("an app with jobs alone needs no database, wherever the pages are mounted", async () => {
  const own = job("workflow.own", {}, () => Log.info("Hello"));
  await using app = createApp({
    routes: [group("/admin", [], [jobInspector({ auth: [everyone], prefix: "/work" })])],
    jobs: [own],
    handlers: [Jobs.manual()],
  });
  for (let count = 0; count < 51; count++) await app.run(own.enqueue());
  const page = await words(app, "/admin/work");
  match(page, /51 waiting/);
  doesNotMatch(page, /Runs of workflows/);
  equal((await client(app).get("/admin/work/runs")).status, 404);
  match(await words(app, "/admin/work/queue"), /50 of 51 jobs/);
  match(await words(app, "/admin/work/queue?more=true"), /51 jobs, oldest/);
  match(await press(app, (await buttons(app, "/admin/work/queue")).cancel), /told to stop/);
  equal(await app.run(Jobs.count()), 50);
});

Deno.test("development mode offers the pages to this machine, if the app lists jobs", async () => {
  await using project = await tempFolder();
  await using shop = office({});
  const id = await shop.stuck("tea");
  const ask = (app: App, method: string, path: string, hostname = "127.0.0.1") => {
    const request = new Request(`http://localhost/_typelang/jobs${path}`, {
      method,
      headers: { host: "localhost" },
    });
    return frontOf(toCompiled(app), new Board(), project.path)(
      request,
      { remoteAddr: { hostname } } as never,
    );
  };
  match(wordsOf(await (await ask(shop.app, "GET", "")).text()), /1 stuck/);
  equal((await ask(shop.app, "GET", "", "192.0.2.1")).status, 404);
  equal((await ask(createApp({ routes: [] }), "GET", "")).status, 404);
  shop.world.broken = false;
  equal((await ask(shop.app, "POST", `/runs/${id}/retry`)).status, 303);
  await shop.work();
  equal((await shop.app.run(Workflows.get(id))).state, "done");
});
