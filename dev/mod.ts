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

// The command has the app's process load this module first, with the project's folder in the query.
const folder = new URL(import.meta.url).searchParams.get("project");

if (import.meta.main) {
  const { supervise } = await import("./supervisor.ts");
  Deno.exit(await supervise(Deno.args, import.meta.url));
} else if (folder !== null) {
  const { attach } = await import("./attach.ts");
  attach(folder);
}

export {};
