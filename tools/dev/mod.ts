/**
 * Development mode, which is a command and exports nothing. It runs an app as `deno run` does, and
 * restarts it after an edit. A browser on this machine then reloads, and is shown defects, type
 * errors and operations that never ran. What follows the module's name is given to `deno run`.
 *
 * ```sh
 * deno run --allow-run --allow-read @typelang/core/dev --allow-net --allow-read=. --allow-write=recordings main.ts
 * ```
 *
 * @module
 */
import { projectGiven } from "./preload.ts";

const folder = projectGiven();

if (import.meta.main) {
  const { supervise } = await import("./supervisor.ts");
  Deno.exit(await supervise(Deno.args, import.meta.url));
} else if (folder !== undefined) {
  const { attach } = await import("./attach.ts");
  attach(folder);
}
