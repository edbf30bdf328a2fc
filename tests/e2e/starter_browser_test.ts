/** A project made by `init`, in Chromium and through a proxy that delays, cuts and resets. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { launchChromium } from "../support/chromium.ts";
import { launch, newProject } from "../support/project.ts";
import { button, idle, notice, slowDoubleClick, visitThroughProxy } from "../support/visits.ts";

Deno.test("the starter on a bad network", async (t) => {
  using project = await newProject();
  await using server = launch(project.path, ["deno", "task", "start"], { PORT: "0" });
  await using browser = await launchChromium();
  await using visit = await visitThroughProxy(browser, Number(new URL(await server.url()).port));
  const { page, proxy } = visit;
  await page.goto("/");
  const fillIn = async (name: string) => {
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Message").fill("Hello");
  };
  const signed = (name: string) => page.locator(".guests").getByText(name).waitFor();
  const hasNoErrors = async () => {
    await idle(page);
    deepEqual(await page.locator(".error").allTextContents(), ["", ""]);
  };

  await t.step("offline, Sign says so, and signs when the network is back", async () => {
    await fillIn("Ada");
    await page.context().setOffline(true);
    await button(page, "Sign").click();
    await notice(page, "You are offline").waitFor();
    equal(await page.getByLabel("Name").inputValue(), "Ada");
    await page.context().setOffline(false);
    await signed("Ada");
    await hasNoErrors();
  });

  await t.step(
    "a double click signs once, even if the reply comes between its halves",
    async () => {
      proxy.reset();
      await fillIn("Bo");
      await slowDoubleClick(page, "Sign", () => signed("Bo"));
      await hasNoErrors();
      equal(proxy.matching(/^POST/).length, 1);
    },
  );

  await t.step("a second click while the first is slow changes nothing", async () => {
    const release = proxy.hold(/^POST/);
    await fillIn("Cy");
    await button(page, "Sign").click();
    await button(page, "Sign").click();
    release();
    await signed("Cy");
    await hasNoErrors();
  });

  await t.step("a lost reply does not say that the name is taken", async () => {
    for (const fault of ["reset", "cut"] as const) proxy.on(/^POST/, { fault }, 1);
    await fillIn("Di");
    await button(page, "Sign").click();
    await signed("Di");
    await hasNoErrors();
  });
  visit.checkConsole();
});
