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
import { database, emptyDatabase, emptyQueue, queue, sweep } from "./database.ts";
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
  // List each job and workflow here.
  jobs: [sweep],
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
  handlers: [database, queue, Store.sql()],
  errorPage: ErrorPage,
  errorTarget: "#notice",
  trustedProxies: TRUSTED_PROXIES,
});

/** Tests use these. So does a replay, where its recording has no answer. */
export const testHandlers = [emptyDatabase, emptyQueue] as const;

if (import.meta.main) {
  const { HOST, PORT } = await environment.run(Config.read(Settings));
  app.serve({ hostname: HOST, port: PORT });
}
