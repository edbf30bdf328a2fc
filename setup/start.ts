import { Config, Log, stack } from "@typelang/core";
import { Store } from "@typelang/core/store";
import { listening, reason, refuse } from "./refusals.ts";
import { readSettings, type Settings } from "./settings.ts";
import { createSite } from "./site.ts";

/**
 * A database that was asked for must open. Deno Deploy's is used if one is assigned. Elsewhere a
 * bare `Deno.openKv()` would make a file for this machine alone, so it is not tried.
 */
async function openKv({ kv, onDeploy }: Settings): Promise<Deno.Kv | undefined> {
  if (kv === undefined && !onDeploy) return undefined;
  try {
    if (typeof Deno.openKv !== "function") throw new Error("Deno needs --unstable-kv");
    return await Deno.openKv(kv?.reveal());
  } catch (cause) {
    if (kv === undefined) return undefined;
    const why = reason(cause).replaceAll(kv.reveal(), `${kv}`);
    throw new Error(`Cannot open the database in TYPELANG_KV: ${why}`);
  }
}

/** Serves the site until it is told to stop. */
export async function start(mode: "development" | "production"): Promise<never> {
  try {
    const settings = await stack(Config.live()).run(readSettings);
    const kv = await openKv(settings);
    const log = settings.log ?? (mode === "production" ? "json" : "text");
    const app = createSite(
      { ...settings, log },
      kv ? Store.kv(kv) : Store.memory({ disposable: ["workflow:", "idempotent-reply:"] }),
    );
    const { hostname, port } = settings;
    const server = listening(settings, () => app.serve({ hostname, port }));
    if (kv === undefined && mode === "production") {
      await app.run(
        Log.info("There is no Deno KV, so rate limits and demo state are per instance."),
      );
    }
    await server.finished;
    kv?.close();
  } catch (error) {
    refuse(error);
  }
  Deno.exit();
}
