/** The showcase. Run, it listens. Imported, as by a test or a replay, it is only the app. */
import { Config, stack } from "@typelang/core";
import type { App } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { readSettings } from "./setup/settings.ts";
import { createSite } from "./setup/site.ts";
import { start } from "./setup/start.ts";

const app: App = import.meta.main
  ? await start(Deno.args.includes("--dev") ? "development" : "production")
  : createSite(await stack(Config.live()).run(readSettings), Store.memory());

export default app;
