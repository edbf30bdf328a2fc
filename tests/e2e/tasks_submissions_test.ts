/**
 * Tasks are typed into the example through a faulty proxy, while its processes are killed. Each that
 * the page showed as saved must be one row, and none may be two. TYPELANG_SUBMISSIONS sets how many.
 */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import pg from "pg";
import type { Page } from "playwright-core";
import { copyExample, start } from "../examples/tasks_process.ts";
import { PASSWORD, tempFolder } from "../examples/tasks_site.ts";
import { launchChromium } from "../support/chromium.ts";
import { PostgresServer } from "../support/postgres.ts";
import { freePort } from "../support/project.ts";
import type { Fate } from "../support/proxy.ts";
import { visitThroughProxy } from "../support/visits.ts";
import { eventually } from "../support/wire.ts";

const COUNT = Number(Deno.env.get("TYPELANG_SUBMISSIONS") ?? 60);
const TABS = 3;
const KILL_EVERY = Math.min(COUNT / 2, 70);
const FAULTS = ["drop", "reset", "cut", "502"] as const;
const PATIENCE_MS = 120_000;

/** https://en.wikipedia.org/wiki/Lehmer_random_number_generator */
function seeded(state: number): () => number {
  return () => (state = state * 48_271 % 2_147_483_647) / 2_147_483_647;
}

/** Types each title, with at most a few waiting. Yields the state of those not shown as saved. */
async function typeAll(page: Page, titles: string[], typed: () => void) {
  const waiting = page.locator("[data-state=sending]");
  for (const title of titles) {
    await eventually(async () => await waiting.count() < 3, PATIENCE_MS);
    await page.getByLabel("New task").fill(title);
    await page.keyboard.press("Enter");
    typed();
  }
  await waiting.first().waitFor({ state: "detached", timeout: PATIENCE_MS });
  return await page.evaluate<[string, string][]>(
    `[...document.querySelectorAll("[data-unsent] li")].map(({ dataset }) => [dataset.text, dataset.state])`,
  );
}

async function submit(
  processes: number,
  settings: Record<string, string>,
  rowsIn: (folder: string) => string[] | Promise<string[]>,
) {
  using folder = tempFolder();
  copyExample(folder.path);
  const ports = Array.from({ length: processes }, freePort);
  const startAt = (index: number) => start(folder.path, { ...settings, PORT: ports[index] });
  await using stack = new AsyncDisposableStack();
  const servers = await Promise.all(ports.map(async (_, at) => stack.use(await startAt(at))));
  await using browser = await launchChromium();
  await using visit = await visitThroughProxy(browser, ...ports.map(Number));
  const { page, proxy } = visit;
  await page.goto("/sign-up");
  await page.getByLabel("Email").fill("ada@example.com");
  await page.getByLabel("Password").fill(PASSWORD);
  await page.keyboard.press("Enter");
  await page.getByText("Nothing to do").waitFor();
  const tabs = [page];
  while (tabs.length < TABS) tabs.push(await page.context().newPage());
  await Promise.all(tabs.map((tab) => tab.goto("/")));

  const random = seeded(1843);
  let typed = 0;
  let kills = 0;
  let faults = 0;
  let restarting: Promise<void> | undefined;
  async function kill(index: number) {
    // So that it falls somewhere inside the request that is being passed on.
    await new Promise((resolve) => setTimeout(resolve, random() * 25));
    await servers[index].stop("SIGKILL");
    servers[index] = stack.use(await startAt(index));
    restarting = undefined;
  }
  proxy.judge = ({ line }): Fate | undefined => {
    if (!line.startsWith("POST")) return undefined;
    if (typed >= (kills + 0.5) * KILL_EVERY && restarting === undefined) {
      restarting = kill(proxy.seen.length % processes);
      kills++;
      return undefined;
    }
    const fault = random() < 0.25 ? FAULTS[faults++ % FAULTS.length] : undefined;
    return { before: random() * 30, after: random() * 30, fault };
  };

  const titles = Array.from({ length: COUNT }, (_, n) => `task ${n}`);
  const shares = tabs.map((tab, at) =>
    typeAll(tab, titles.filter((_, n) => n % TABS === at), () => typed++)
  );
  const notSaved = new Map((await Promise.all(shares)).flat());
  await restarting;
  await Promise.all(servers.map((server) => server.stop("SIGKILL")));

  const rows = Map.groupBy(await rowsIn(folder.path), (title) => title);
  const allowed: Record<string, number[]> = { saved: [1], refused: [0], unknown: [0, 1] };
  const ended = titles.map((title) => ({
    title,
    shown: notSaved.get(title) ?? "saved",
    rows: rows.get(title)?.length ?? 0,
  }));
  const requests = proxy.matching(/^POST \/tasks/).length;
  const others = ended.filter(({ shown }) => shown !== "saved");
  console.log({ submissions: COUNT, requests, faults, kills, rows: rows.size, others });
  deepEqual(ended.filter(({ shown, rows }) => !allowed[shown].includes(rows)), []);
  ok(kills > 0 && faults > 0 && requests > COUNT);
  // Only a process that dies between its commit and its reply leaves a doubt.
  ok(others.length <= kills * TABS);
}

Deno.test("each task that was shown as saved is one row, on SQLite", () =>
  submit(1, {}, (folder) => {
    const database = new DatabaseSync(`${folder}/data/tasks.db`);
    const rows = database.prepare("select title from tasks").all();
    database.close();
    return rows.map(({ title }) => `${title}`);
  }));

Deno.test("each task that was shown as saved is one row, on two processes and PostgreSQL", async () => {
  await using postgres = await PostgresServer.start();
  await submit(2, { DATABASE_URL: postgres.url }, async () => {
    const database = new pg.Client(postgres.url);
    await database.connect();
    const { rows } = await database.query("select title from tasks");
    await database.end();
    return rows.map(({ title }: { title: string }) => title);
  });
});
