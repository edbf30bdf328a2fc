/** The example in Chromium, through a proxy that delays, cuts and resets. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { Secret } from "@typelang/core";
import type { Page } from "playwright-core";
import { onPostgres } from "../../examples/tasks/live/postgres.ts";
import { onSqlite } from "../../examples/tasks/live/sqlite.ts";
import { PASSWORD, tasksApp, tempFolder } from "../examples/tasks_site.ts";
import { launchChromium } from "../support/chromium.ts";
import { PostgresServer } from "../support/postgres.ts";
import {
  asksBeforeClosing,
  button,
  idle,
  notice,
  slowDoubleClick,
  visitThroughProxy,
} from "../support/visits.ts";
import { eventually, listen } from "../support/wire.ts";

const titles = (page: Page) => page.locator(".task .title").allTextContents();
const shows = (page: Page, expected: string[]) =>
  eventually(async () => `${await titles(page)}` === `${expected}`);
const type = (page: Page, text: string) => page.getByLabel("New task").pressSequentially(text);

async function fillIn(page: Page, path: string, name: string): Promise<void> {
  await page.goto(path);
  await page.getByLabel("Email").fill(`${name}@example.com`);
  await page.getByLabel("Password").fill(PASSWORD);
}

async function enter(page: Page, path: string, name: string): Promise<void> {
  await fillIn(page, path, name);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Your tasks" }).waitFor();
}

async function rename(page: Page, from: string, to: string): Promise<void> {
  await button(page, `Edit ${from}`).click();
  await page.getByLabel("Title").fill(to);
  await page.keyboard.press("Enter");
}

Deno.test("the example on a bad network", async (t) => {
  using folder = tempFolder();
  await using app = tasksApp(onSqlite(folder.path));
  await using server = listen(app);
  await server.ready;
  await using browser = await launchChromium();
  await using visit = await visitThroughProxy(browser, server.port);
  const { page, proxy } = visit;
  const other = await page.context().newPage();
  // Each step goes on from the one before it.
  const step = async (name: string, act: () => Promise<void>) => ok(await t.step(name, act), name);

  await step("a double click on Create account makes one, and ends signed in", async () => {
    proxy.on(/^POST \/sign-up/, { fault: "reset" }, 1);
    await fillIn(page, "/sign-up", "ada");
    await button(page, "Create account").dblclick({ delay: 30 });
    await page.getByText("Nothing to do").waitFor();
    ok(proxy.matching(/^POST/).length > 1);
    await other.goto("/");
  });

  await step("one Enter is one task, though its reply is lost", async () => {
    for (const fault of ["reset", "cut"] as const) proxy.on(/^POST/, { fault }, 1);
    await type(page, "a\n\n");
    await idle(page);
    await page.reload();
    deepEqual(await titles(page), ["a"]);
  });

  await step("tasks that wait to be sent are listed, and closing the tab asks", async () => {
    const release = proxy.hold(/^POST/, "before");
    await type(page, "b\nc\nd\nd\n");
    const waiting = await page.locator("[data-unsent] li").allTextContents();
    deepEqual(waiting, ["b", "c", "d", "d"].map((title) => `Sending “${title}”…`));
    ok(await asksBeforeClosing(page));
    release();
    await shows(page, ["d", "d", "c", "b", "a"]);
    await page.locator("[data-unsent] li").first().waitFor({ state: "detached" });
  });

  await step("a double click deletes one task", async () => {
    await button(page, "Delete d").first().click();
    await shows(page, ["d", "c", "b", "a"]);
    await slowDoubleClick(page, "Delete d", () => shows(page, ["c", "b", "a"]));
    await idle(page);
    equal(proxy.matching(/^DELETE/).length, 2);
  });

  await step("typing during a slow Save is kept, and can be saved too", async () => {
    const release = proxy.hold(/^PUT/);
    await rename(page, "c", "cat");
    await shows(other, ["cat", "b", "a"]);
    await page.keyboard.type("fish");
    release();
    await notice(page, "not what you have typed since").waitFor();
    equal(await page.locator("[name=title]:focus").inputValue(), "catfish");
    await page.keyboard.press("Enter");
    await shows(page, ["catfish", "b", "a"]);
  });

  await step("an untouched editor does not undo another tab's rename", async () => {
    await button(page, "Edit b").click();
    await page.getByLabel("Title").waitFor();
    await rename(other, "b", "bee");
    await shows(other, ["catfish", "bee", "a"]);
    await button(page, "Save").click();
    await shows(page, ["catfish", "bee", "a"]);
  });

  await step("an open edit stays when its row leaves the page", async () => {
    await button(page, "Edit a").click();
    await page.getByLabel("Title").fill("ant");
    await type(other, "1\n2\n3\n4\n5\n6\n7\n8\n");
    await page.getByText("11 tasks, page 1 of 2").waitFor();
    equal(await page.locator("[name=title]:focus").inputValue(), "ant");
    await page.keyboard.press("Enter");
    await other.goto("/?page=2");
    await shows(other, ["ant"]);
  });

  await step("a double click shows a token that works", async () => {
    await other.goto("/token");
    proxy.on(/^POST/, { fault: "cut" }, 1);
    await button(other, "New token").dblclick();
    const headers = { authorization: `Bearer ${await other.locator("#token").textContent()}` };
    await idle(other);
    equal((await (await fetch(`${server.url}/api/tasks`, { headers })).json()).total, 11);
    const keys = proxy.matching(/^POST \/token/).map(({ header }) => header("idempotency-key"));
    equal(new Set(keys).size, 1);
  });

  await step("after a sign-out elsewhere, a typed task waits for the next sign-in", async () => {
    await type(page, "late");
    await button(other, "Sign out").click();
    await other.getByText("You are signed out.").waitFor();
    await page.keyboard.press("Enter");
    await notice(page, "no longer signed in").waitFor();
    await page.getByText("“late” was not saved.").waitFor();
    await enter(other, "/sign-in", "ada");
    await page.keyboard.press("Enter");
    await other.getByRole("checkbox", { name: "late" }).waitFor();
  });

  await step("Ada's page writes nothing into Bob's account", async () => {
    await type(page, "private");
    await enter(other, "/sign-up", "bob");
    await page.keyboard.press("Enter");
    await page.getByText("bob@example.com").waitFor();
    await other.reload();
    await other.getByText("Nothing to do").waitFor();
  });
  visit.checkConsole();
});

Deno.test("with PostgreSQL down, the example's error page has its layout", async () => {
  await using postgres = await PostgresServer.start();
  await using app = tasksApp(onPostgres(Secret.of(postgres.url)));
  await using server = listen(app);
  await server.ready;
  await using browser = await launchChromium();
  await using visit = await visitThroughProxy(browser, server.port);
  const { page } = visit;
  await enter(page, "/sign-up", "ada");
  await postgres.stop();
  equal((await page.reload())!.status(), 503);
  await page.getByRole("heading", { name: "Service Unavailable" }).waitFor();
  equal(await page.locator("header .brand").count(), 1);
  equal(await page.locator("link[rel=stylesheet]").count(), 1);
});
