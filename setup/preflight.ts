/** Runs before `deno task dev` starts its watcher, which would wait for an edit and not exit. */
import { Config, stack } from "@typelang/core";
import { listening, refuse } from "./refusals.ts";
import { readSettings } from "./settings.ts";

try {
  const settings = await stack(Config.live()).run(readSettings);
  const { hostname, port } = settings;
  listening(settings, () => Deno.listen({ hostname, port })).close();
} catch (error) {
  refuse(error);
}
