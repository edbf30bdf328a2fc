/** Steps in Chromium, each in a fresh profile and through a faulty proxy. */
import { deepStrictEqual as deepEqual } from "node:assert/strict";
import type { Browser, Dialog, Page } from "playwright-core";
import { openPage } from "./chromium.ts";
import { FaultyProxy } from "./proxy.ts";

/** Chromium reports each refusal and broken connection, and htmx each request that got no answer. */
const EXPECTED = /Failed to load resource|did not answer|htmx:sse:error/;

export async function visitThroughProxy(browser: Browser, ...ports: number[]) {
  const proxy = await FaultyProxy.to(...ports);
  const tab = await openPage(browser, { baseURL: proxy.url });
  return {
    proxy,
    page: tab.page,
    /** Fails on any other error in the console, such as a breach of the content security policy. */
    checkConsole: () => deepEqual(tab.errors.filter((error) => !EXPECTED.test(error)), []),
    async [Symbol.asyncDispose]() {
      await tab[Symbol.asyncDispose]();
      proxy[Symbol.dispose]();
    },
  };
}

export const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });

export const notice = (page: Page, text: string | RegExp) =>
  page.locator("#typelang-notice").getByText(text);

/** Waits until nothing is being sent or loaded. */
export const idle = (page: Page) =>
  page.locator("[data-sending], .htmx-request").first().waitFor({ state: "detached" });

/** A double click whose second half comes after `between`, wherever the first's button is by then. */
export async function slowDoubleClick(page: Page, name: string, between: () => Promise<unknown>) {
  await button(page, name).click();
  await between();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
}

/**
 * Tries to leave the page. Yields whether the browser asked first, in which case the page stays. It
 * reloads, since Chromium often crashes after a tab has refused to close.
 */
export async function asksBeforeClosing(page: Page): Promise<boolean> {
  const asked = Promise.withResolvers<boolean>();
  const dismiss = (dialog: Dialog) => dialog.dismiss().then(() => asked.resolve(true));
  const left = () => asked.resolve(false);
  page.once("dialog", dismiss).once("load", left);
  await page.evaluate("void setTimeout(() => location.reload())");
  return await asked.promise.finally(() => page.off("dialog", dismiss).off("load", left));
}
