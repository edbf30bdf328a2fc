/**
 * The command that makes a new project, which exports nothing. The project gets a copy of the
 * framework, so that it builds anywhere. No file is overwritten.
 *
 * ```sh
 * deno task init ../my-app   # in a clone
 * deno run --allow-read --allow-write node_modules/@typelang/core/init/mod.js my-app
 * ```
 *
 * @module
 */
import { initCommand } from "./command.ts";

// A package runs as JavaScript, and carries the source beside it.
const source = new URL(import.meta.url.endsWith(".ts") ? "../../" : "../source/", import.meta.url);

if (import.meta.main) Deno.exit(initCommand(Deno.args, source));
