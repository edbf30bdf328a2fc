import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { Secret } from "@typelang/core";
import { type Recording, replay } from "@typelang/core/replay";
import type { Page } from "playwright-core";
import { onPostgres } from "../../examples/tasks/live/postgres.ts";
import { onSqlite } from "../../examples/tasks/live/sqlite.ts";
import { PASSWORD, type Storage, tasksApp, tempFolder } from "../examples/tasks_site.ts";
import { launchChromium, openPage } from "../support/chromium.ts";
import { PostgresServer } from "../support/postgres.ts";
import { notice } from "../support/visits.ts";
import { eventually, listen } from "../support/wire.ts";

const shows = (page: Page, titles: string[]) =>
  eventually(async () => `${await page.locator(".task .title").allTextContents()}` === `${titles}`);

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();

async function add(page: Page, title: string): Promise<void> {
  await page.getByLabel("New task").fill(title);
  await page.keyboard.press("Enter");
  await page.getByRole("checkbox", { name: title }).waitFor();
}

const hasFocus = (page: Page, name: string) =>
  page.getByLabel(name, { exact: true }).and(page.locator(":focus")).waitFor();

/** Keeps requests from the server until the result is called, as a slow connection does. */
async function hold(page: Page, url: string): Promise<() => void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  await page.route(url, (route) => promise.then(() => route.fallback()));
  return resolve;
}

const WRONG_PASSWORD = "difference engine";

/** Each tab has an instance of its own, if `storage` makes two. Yields what must stay secret. */
async function visit(t: Deno.TestContext, storage: Storage[], kept: Recording[]) {
  await using stack = new AsyncDisposableStack();
  const servers = storage.map((each) => listen(stack.use(tasksApp(each, kept))));
  await Promise.all(servers.map(({ ready }) => ready));
  const [site, otherSite = site] = servers;
  const secrets = [PASSWORD, WRONG_PASSWORD];
  await using browser = await launchChromium();
  await using tab = await openPage(browser);
  const { page } = tab;
  const other = await page.context().newPage();
  const markup = "<b>Oil</b> the engine";
  const cookies = async () => (await page.context().cookies()).map(({ value }) => value);
  const field = page.getByLabel("New task");
  // Each step goes on from the one before it.
  const step = async (name: string, act: () => Promise<void>) => ok(await t.step(name, act), name);

  await step("signing up leads to an empty list", async () => {
    await page.goto(site.url);
    await page.getByRole("link", { name: "Create an account" }).click();
    await page.getByLabel("Email").fill("ada@example.com");
    await page.getByLabel("Password").fill(PASSWORD);
    await press(page, "Create account");
    await page.getByText("Nothing to do").waitFor();
    await other.goto(otherSite.url);
    secrets.push(...await cookies());
  });

  await step("a new task shows in both tabs, as text, and a blank one is refused", async () => {
    await press(page, "Add");
    await page.getByText("Say what needs doing.").waitFor();
    await add(page, markup);
    await add(page, "Write notes");
    await shows(other, ["Write notes", markup]);
  });

  await step("an edit in progress outlives a change in the other tab", async () => {
    await press(page, "Edit Write notes");
    await page.getByLabel("Title").fill("Write Note G");
    await other.getByRole("checkbox", { name: markup }).click();
    await page.getByRole("checkbox", { name: markup, checked: true }).waitFor();
    equal(await page.getByLabel("Title").inputValue(), "Write Note G");
    await press(page, "Save");
    await shows(other, ["Write Note G", markup]);
  });

  await step("a search stays in force as changes arrive, and across a reload", async () => {
    await other.getByLabel("Search").fill("note");
    await other.waitForURL("**/?q=note");
    await shows(other, ["Write Note G"]);
    await add(page, "Buy a notebook");
    await shows(other, ["Buy a notebook", "Write Note G"]);
    await other.reload();
    await press(page, "Delete Buy a notebook");
    await shows(other, ["Write Note G"]);
  });

  await step("tasks typed faster than the server answers are all saved whole", async () => {
    const release = await hold(page, "**/tasks");
    await field.pressSequentially("apples\nbananas\ncher");
    release();
    await shows(page, ["bananas", "apples", "Write Note G", markup]);
    await page.keyboard.type("ries\n");
    await shows(page, ["cherries", "bananas", "apples", "Write Note G", markup]);
  });

  await step("offline, each action says so, and a new task waits to be sent", async () => {
    await page.context().setOffline(true);
    await field.pressSequentially("<i>dates</i>\n");
    await notice(page, "it will be sent when you are back").waitFor();
    await page.getByText("Sending “<i>dates</i>”").waitFor();
    await press(page, "Edit apples");
    await notice(page, /^You are offline.$/).waitFor();
    await page.context().setOffline(false);
    await page.getByRole("checkbox", { name: "<i>dates</i>" }).waitFor();
    await page.getByText(/offline|Sending/).first().waitFor({ state: "detached" });
  });

  await step("a refused title is kept too, and a proxy's error page is not shown", async () => {
    await field.fill("x".repeat(201));
    await page.keyboard.press("Enter");
    await page.getByText("Use at most 200 characters.").waitFor();
    await eventually(async () => (await field.inputValue()).length === 201);
    await field.clear();
    const badGateway = { status: 502, body: "<h1>Bad Gateway</h1>" };
    await page.route("**/done", (route) => route.fulfill(badGateway), { times: 1 });
    await press(page, "Edit apples");
    await page.getByLabel("Title").waitFor();
    await page.getByRole("checkbox", { name: "bananas" }).click();
    await page.getByRole("checkbox", { name: "bananas", checked: true }).waitFor();
    equal(await page.getByText("Bad Gateway").count(), 0);
  });

  await step("Escape cancels an edit, and the focus stays with the row", async () => {
    await page.getByLabel("Title").fill("pears");
    await page.keyboard.press("Escape");
    await hasFocus(page, "Edit apples");
    await page.keyboard.press("Enter");
    await hasFocus(page, "Title");
    await page.getByLabel("Title").fill("pears");
    await press(page, "Save");
    await hasFocus(page, "Edit pears");
    await press(page, "Delete bananas");
    await hasFocus(page, "Edit pears");
  });

  await step("a slow save does not take the focus back from another field", async () => {
    await press(page, "Edit pears");
    const release = await hold(page, "**/title");
    await page.getByLabel("Title").fill("plums");
    await page.keyboard.press("Enter");
    await field.focus();
    release();
    await page.getByRole("checkbox", { name: "plums" }).waitFor();
    await hasFocus(page, "New task");
  });

  await step("a task that is done can be set to repeat, which opening it calls off", async () => {
    await press(page, "Repeat tomorrow");
    await page.getByText("Comes back within a day").waitFor();
    await hasFocus(page, `Edit ${markup}`);
    for (const checked of [false, true]) {
      await page.getByRole("checkbox", { name: markup }).click();
      await page.getByRole("checkbox", { name: markup, checked }).waitFor();
    }
    await page.getByText("Repeat tomorrow").waitFor();
  });

  await step("a new token opens the API", async () => {
    await page.getByRole("link", { name: "API" }).click();
    await press(page, "New token");
    const token = (await page.locator("#token").textContent())!;
    secrets.push(token);
    const headers = { authorization: `Bearer ${token}` };
    equal((await (await fetch(`${otherSite.url}/api/tasks`, { headers })).json()).total, 5);
    await page.goto(site.url);
  });

  await step("the eleventh task opens a second page", async () => {
    for (let n = 6; n <= 11; n++) await add(page, `Task ${n}`);
    await page.getByRole("link", { name: "Older" }).click();
    await shows(page, [markup]);
  });

  await step("an error shows as a notice, and leaves its row in place", async () => {
    await page.route("**/edit", (route) => route.continue({ url: `${site.url}/tasks/999/edit` }));
    await press(page, `Edit ${markup}`);
    await page.getByRole("status").getByText("There is no such task").waitFor();
    await shows(page, [markup]);
  });

  await step("after signing out, the other tab navigates to the sign-in page", async () => {
    await press(page, "Sign out");
    await page.getByText("You are signed out.").waitFor();
    await press(other, "Edit Write Note G");
    await other.waitForURL("**/sign-in");
  });

  await step("signing in takes the right password", async () => {
    for (const password of [WRONG_PASSWORD, PASSWORD]) {
      await page.getByLabel("Email").fill("ada@example.com");
      await page.getByLabel("Password").fill(password);
      await press(page, "Sign in");
      await page.getByText(password === PASSWORD ? "Your tasks" : "do not match").waitFor();
      secrets.push(...await cookies());
    }
  });

  // Chromium reports each refusal, and htmx each request that got no answer.
  const expected =
    /status of (422|404|502)|ERR_INTERNET_DISCONNECTED|did not answer|Failed to fetch|network error/;
  deepEqual(tab.errors.filter((error) => !expected.test(error)), []);
  return secrets;
}

/** Neither storage can open: the server has stopped, and the folder would be inside a file. */
async function checkRecordings(
  t: Deno.TestContext,
  kept: Recording[],
  secrets: string[],
  url?: string,
) {
  await t.step("no recording holds a password, a token or a session's id", () => {
    const spellings = secrets.flatMap((text) => [
      text,
      encodeURIComponent(text),
      text.replaceAll(" ", "+"),
      btoa(text).replaceAll("=", ""),
    ]);
    for (const recording of kept) {
      const text = JSON.stringify(recording);
      const found = [...spellings, "scrypt$"].filter((each) => text.includes(each));
      deepEqual(found, [], recording.request.url);
    }
  });

  await t.step("every request replays to the same response, with no database", async () => {
    const asked = new Set(kept.map(({ request }) => new URL(request.url).pathname));
    for (const path of ["/sign-in", "/events", "/token", "/api/tasks"]) ok(asked.has(path), path);
    const storage = [onSqlite("/dev/null/data"), ...url ? [onPostgres(Secret.of(url))] : []];
    const wrong = [];
    for (const app of storage.map((each) => tasksApp(each))) {
      for (const recording of kept) {
        const { response, skipped, defects, ...rest } = await replay(
          app,
          JSON.stringify(recording),
        );
        const same = response.status === recording.response.status && !rest.difference &&
          !rest.divergence && !rest.stoppedAt && skipped.length + defects.length === 0;
        if (!same) wrong.push({ url: recording.request.url, skipped, defects, ...rest });
      }
    }
    equal(wrong.length, 0, JSON.stringify(wrong.slice(0, 5), null, 1));
    console.log(`${kept.length} requests were replayed.`);
  });
}

Deno.test("a visitor keeps a task list in two tabs, on SQLite", async (t) => {
  using folder = tempFolder();
  const kept: Recording[] = [];
  await checkRecordings(t, kept, await visit(t, [onSqlite(folder.path)], kept));
});

Deno.test("a visitor keeps a task list in two tabs, on two instances and PostgreSQL", async (t) => {
  await using postgres = await PostgresServer.start();
  const password = "jacquard-loom-1804";
  const url = postgres.url.replace("@", `:${password}@`);
  const kept: Recording[] = [];
  const secrets = await visit(t, [onPostgres(Secret.of(url)), onPostgres(Secret.of(url))], kept);
  await postgres.stop();
  await checkRecordings(t, kept, [...secrets, password], url);
});
