import { deepEqual, equal } from "node:assert/strict";
import type { Page } from "playwright-core";
import { PASSWORD, tasksSite } from "../examples/tasks_site.ts";
import { launchChromium, openPage } from "../support/chromium.ts";
import { eventually } from "../support/wire.ts";

const shows = (page: Page, titles: string[]) =>
  eventually(async () => `${await page.locator(".task .title").allTextContents()}` === `${titles}`);

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();

async function add(page: Page, title: string): Promise<void> {
  await page.getByLabel("New task").fill(title);
  await page.keyboard.press("Enter");
  await page.locator("#new-title:not([value]):focus").waitFor();
  await page.getByRole("checkbox", { name: title }).waitFor();
}

Deno.test("a visitor signs up and keeps a task list in two tabs", async (t) => {
  await using site = tasksSite();
  await using browser = await launchChromium();
  await using tab = await openPage(browser);
  const { page } = tab;
  const other = await page.context().newPage();
  const markup = "<b>Oil</b> the engine";

  await t.step("signing up leads to an empty list", async () => {
    await page.goto(site.url);
    await page.getByRole("link", { name: "Create an account" }).click();
    await page.getByLabel("Email").fill("ada@example.com");
    await page.getByLabel("Password").fill(PASSWORD);
    await press(page, "Create account");
    await page.getByText("Nothing to do").waitFor();
    await other.goto(site.url);
  });

  await t.step("a new task shows in both tabs, as text, and a blank one is refused", async () => {
    await press(page, "Add");
    await page.getByText("Say what needs doing.").waitFor();
    await add(page, markup);
    await add(page, "Write notes");
    await shows(other, ["Write notes", markup]);
  });

  await t.step("an edit in progress outlives a change in the other tab", async () => {
    await press(page, "Edit Write notes");
    await page.getByLabel("Title").fill("Write Note G");
    await other.getByRole("checkbox", { name: markup }).click();
    await page.getByRole("checkbox", { name: markup, checked: true }).waitFor();
    equal(await page.getByLabel("Title").inputValue(), "Write Note G");
    await press(page, "Save");
    await shows(other, ["Write Note G", markup]);
  });

  await t.step("a search stays in force as changes arrive, and across a reload", async () => {
    await other.getByLabel("Search").fill("note");
    await other.waitForURL("**/?q=note");
    await shows(other, ["Write Note G"]);
    await add(page, "Buy a notebook");
    await shows(other, ["Buy a notebook", "Write Note G"]);
    await other.reload();
    await press(page, "Delete Buy a notebook");
    await shows(other, ["Write Note G"]);
  });

  await t.step("the eleventh task opens a second page", async () => {
    for (let n = 3; n <= 11; n++) await add(page, `Task ${n}`);
    await page.getByRole("link", { name: "Older" }).click();
    await shows(page, [markup]);
  });

  await t.step("an error shows as a notice, and leaves its row in place", async () => {
    await page.route("**/edit", (route) => route.continue({ url: `${site.url}/tasks/999/edit` }));
    await press(page, `Edit ${markup}`);
    await page.getByRole("status").getByText("There is no such task").waitFor();
    await shows(page, [markup]);
  });

  await t.step("after signing out, the other tab navigates to the sign-in page", async () => {
    await press(page, "Sign out");
    await page.getByText("You are signed out.").waitFor();
    await press(other, "Edit Write Note G");
    await other.waitForURL("**/sign-in");
  });

  // Chromium reports the statuses of the blank task and the missing one.
  deepEqual(tab.errors.filter((error) => !/status of (422|404)/.test(error)), []);
});
