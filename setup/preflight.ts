/** Runs before `deno task dev` starts its watcher, which would wait for an edit and not exit. */
import { listening, refuse } from "./refusals.ts";
import { readSettings } from "./settings.ts";

try {
  const settings = readSettings(Deno.env.get);
  const { hostname, port } = settings;
  listening(settings, () => Deno.listen({ hostname, port })).close();
} catch (error) {
  refuse(error);
}
