import { type Async, type Handler, Http, Log } from "@typelang/core";
import {
  browserScript,
  cors,
  csrf,
  idempotent,
  logger,
  rateLimit,
  requestId,
  secureHeaders,
  staticFiles,
} from "@typelang/core/middleware";
import { type App, createApp, group, problem } from "@typelang/core/server";
import type { Store } from "@typelang/core/store";
import { OpenMeteo } from "../routes/demos/programs/weather.ts";
import { payments, stock } from "../routes/shop/services.ts";
import { errorPage, health, pages, shell, withoutSlash } from "../routes/site.tsx";
import { sourceFiles } from "./listings.ts";
import { manualFiles } from "./manual/handler.ts";
import { ownRequests } from "./own_requests.ts";
import type { Settings } from "./settings.ts";
import { trials } from "./trial.ts";

const fromHtmx = (name: string, path: string) =>
  staticFiles({ prefix: `/static/${name}`, root: import.meta.resolve(`htmx.org/dist/${path}`) });

export function createSite(settings: Settings, store: Handler<Store, Async>): App {
  const { log = "text", rateLimit: limit, corsOrigins, weather } = settings;
  const format = log === "json" ? "json" : "text";
  const limiter = rateLimit({ name: "site", limit, windowMs: 60_000, whenStoreFails: "allow" });
  // The browser script repeats a request for ten minutes at most.
  const once = idempotent({ ttlMs: 15 * 60_000 });
  const urls = OpenMeteo.handler({ baseUrl: (service) => weather[service] });

  const app: App = createApp({
    routes: [health, group("", [csrf(), limiter, once], pages)],
    middleware: [
      requestId(),
      logger({ format, skip: ({ path }) => log === "off" || path === "/health" }),
      secureHeaders(),
      cors({ origins: corsOrigins }),
      fromHtmx("htmx.min.js", "htmx.min.js"),
      fromHtmx("hx-sse.min.js", "ext/hx-sse.min.js"),
      staticFiles({ prefix: "/static/docs", root: new URL("../docs", import.meta.url) }),
      staticFiles({ prefix: "/static", root: new URL("../public", import.meta.url) }),
      withoutSlash,
      browserScript(),
      shell,
    ],
    handlers: (
      context,
    ) => [
      store,
      sourceFiles,
      manualFiles,
      stock,
      payments,
      trials,
      Http.live(),
      urls,
      ownRequests(app, context),
    ],
    errors: {
      NotFound: () => problem(404, { detail: "Nothing is at this address." }),
      SoldOut: ({ left }) => problem(409, { detail: `Only ${left} mugs are left.` }),
    },
    errorPage,
    trustedProxies: settings.trustedProxies,
  }).with(Log.live({ format }));
  return app;
}
