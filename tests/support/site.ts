import { Schema } from "@typelang/core/schema";
import type { App } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { type Browser, client, type SendOptions } from "@typelang/core/testing";
import { toSettings, Variables } from "../../setup/settings.ts";
import { createSite } from "../../setup/site.ts";

/** `fetch` refuses the discard port, so no test can reach the real weather service. */
export const OFFLINE: Readonly<Record<string, string>> = {
  TYPELANG_GEOCODING_URL: "http://127.0.0.1:9",
  TYPELANG_FORECAST_URL: "http://127.0.0.1:9",
};

export const DEMO_IDS = [
  "crash",
  "workflow",
  "match-pipe",
  "errors",
  "concurrency",
  "retry",
  "resources",
  "handlers",
  "form",
  "stream",
  "middleware",
  "weather",
  "time-travel",
  "races",
];

export const PAGES = [
  "/",
  "/comparison",
  "/demos",
  "/docs",
  "/docs/http-client",
  "/docs/api/lint",
  ...["basics", "effects", "handlers", "server", "htmx", "subset"].map((id) => `/learn/${id}`),
  ...DEMO_IDS.map((id) => `/demos/${id}`),
];

/** One instance of the showcase. Give two the same `store` to make a deployment of them. */
export function site(env: Readonly<Record<string, string>> = {}, store = Store.memory()): App {
  const all: Record<string, string> = { TYPELANG_LOG: "off", ...OFFLINE, ...env };
  const typed = Object.entries(all).map((
    [name, text],
  ) => [name, /^\d+$/.test(text) ? +text : text]);
  const decoded = Schema.decode(Variables, Object.fromEntries(typed));
  if (decoded.tag === "Err") throw new Error(decoded.error.message);
  return createSite(toSettings(decoded.value), store);
}

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", quot: '"', "#39": "'", amp: "&" };

export function withoutTags(markup: string, between = ""): string {
  return markup.replace(/<[^>]*>/g, between).replace(
    /&(#39|\w+);/g,
    (all, n) => ENTITIES[n] ?? all,
  );
}

export interface Seen {
  readonly status: number;
  readonly headers: Headers;
  readonly markup: string;
  /** The words, with single spaces between them. */
  readonly text: string;
}

/** One visitor of any number of instances. */
export class Guest {
  #cookies: Browser["cookies"] | undefined;

  async send(
    app: App,
    path: string,
    options: SendOptions & { method?: string } = {},
  ): Promise<Seen> {
    const browser = client(app, { cookies: this.#cookies });
    this.#cookies = browser.cookies;
    const response = await browser.request(options.method ?? "GET", path, options);
    const markup = await response.text();
    const text = withoutTags(markup, " ").replace(/\s+/g, " ");
    return { status: response.status, headers: response.headers, markup, text };
  }

  /** Asks for a fragment as htmx would. With a form it is a POST. */
  part(app: App, path: string, form?: Record<string, string>): Promise<Seen> {
    return this.send(app, path, { method: form && "POST", form, htmx: true });
  }

  run(app: App, demo: string, form: Record<string, string> = {}): Promise<Seen> {
    return this.part(app, `/demos/${demo}/run`, form);
  }
}
