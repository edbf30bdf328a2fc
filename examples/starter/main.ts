import { Config, stack } from "@typelang/core";
import {
  browserScript,
  csrf,
  idempotent,
  logger,
  secureHeaders,
  staticFiles,
  timeout,
} from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { database, emptyDatabase } from "./database.ts";
import { ErrorPage, shell } from "./partials/shell.tsx";
import { home, sign } from "./routes/guests.tsx";
import { Settings } from "./settings.ts";

const environment = stack(Config.live());
// Tests and replays import this file, so only this setting is read before the app serves.
const { TRUSTED_PROXIES } = await environment.run(
  Config.read(Schema.pick(Settings, "TRUSTED_PROXIES")),
);

export const app = createApp({
  routes: [home, sign],
  middleware: [
    logger(),
    secureHeaders(),
    staticFiles({ prefix: "/htmx.js", root: import.meta.resolve("htmx.org/dist/htmx.min.js") }),
    staticFiles({ prefix: "/static", root: new URL("public", import.meta.url) }),
    browserScript(),
    shell,
    csrf(),
    idempotent(),
    timeout(15_000),
  ],
  handlers: [database, Store.sql()],
  errorPage: ErrorPage,
  errorTarget: "#notice",
  trustedProxies: TRUSTED_PROXIES,
});

/** They answer for a replay, and for the test that it writes, where the recording cannot. */
export const testHandlers = [emptyDatabase];

if (import.meta.main) {
  const { HOST, PORT } = await environment.run(Config.read(Settings));
  app.serve({ hostname: HOST, port: PORT });
}
