import {
  type Browser,
  type BrowserContext,
  type BrowserContextOptions,
  chromium,
  type Page,
} from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "chrome"];

/** Without these, Chromium calls its vendor's hosts at every start. */
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium(): string {
  const chosen = Deno.env.get("TYPELANG_CHROMIUM");
  if (chosen) return chosen;
  const folders = (Deno.env.get("PATH") ?? "").split(Deno.build.os === "windows" ? ";" : ":");
  for (const path of NAMES.flatMap((name) => folders.map((folder) => `${folder}/${name}`))) {
    try {
      if (Deno.statSync(path).isFile) return path;
    } catch {
      continue;
    }
  }
  throw new Error("Cannot find Chromium: put it on PATH, or set TYPELANG_CHROMIUM to its path");
}

/** Starts a headless Chromium with an empty profile. `await using` closes it. */
export function launchChromium({ backForwardCache = false } = {}): Promise<Browser> {
  return chromium.launch({
    executablePath: findChromium(),
    args: QUIET,
    // Playwright turns off this cache, which visitors have.
    ignoreDefaultArgs: backForwardCache ? ["--disable-back-forward-cache"] : [],
  });
}

/** A page with cookies of its own. `errors` collects console errors, CSP violations and throws. */
export async function openPage(
  browser: Browser,
  options?: BrowserContextOptions,
): Promise<{ page: Page; errors: string[] } & AsyncDisposable> {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(15_000);
  const page = await context.newPage();
  const errors: string[] = [];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  return { page, errors, [Symbol.asyncDispose]: () => close(context) };
}

/** Chromium can miss a request to close a page that is just navigating. It then goes with the browser. */
async function close(context: BrowserContext): Promise<void> {
  const late = Promise.withResolvers<void>();
  const timer = setTimeout(late.resolve, 10_000);
  await Promise.race([context.close(), late.promise]).finally(() => clearTimeout(timer));
}
