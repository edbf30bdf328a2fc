import { Config, stack } from "@typelang/core";
import { csrf, logger, secureHeaders, staticFiles, timeout } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { database } from "./database.ts";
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
    shell,
    csrf(),
    timeout(15_000),
  ],
  handlers: [database],
  errorPage: ErrorPage,
  errorTarget: "#notice",
  // A request that writes runs to its end, even if the visitor closes the tab.
  onDisconnect: "finish",
  trustedProxies: TRUSTED_PROXIES,
});

if (import.meta.main) {
  const { HOST, PORT } = await environment.run(Config.read(Settings));
  app.serve({ hostname: HOST, port: PORT });
}
