/**
 * The subset, as a `deno lint` plugin: in the folders it covers, code is expressions over
 * constants, and every side effect goes through a handler. Re-export this module's default from a
 * file of your own, and list that file under `lint.plugins` in deno.json. Turn a rule off with
 * `lint.rules.exclude`, as in `["typelang/no-if"]`.
 *
 * @module
 */
import { effectRules } from "./effect_rules.ts";
import { isInFolders } from "./folders.ts";
import { htmxRule } from "./htmx_rule.ts";
import { mutationRule } from "./mutation_rule.ts";
import { syntaxRules } from "./syntax_rules.ts";

/**
 * Makes the plugin for folders of your choice. Default-export it from a file of your own, and list
 * that file in `lint.plugins`. A string is a path from the project, which is the nearest folder with
 * a deno.json; a `file:` URL is taken as it stands. The rule `known-htmx-attributes` is no part of
 * the subset, and checks every file.
 *
 * @example
 * ```ts
 * import { subset } from "@typelang/core/lint";
 *
 * export default subset({ folders: ["src/routes", new URL("./views/", import.meta.url)] });
 * ```
 */
export function subset(options: { readonly folders: readonly (string | URL)[] }): Deno.lint.Plugin {
  const folders = checkFolders(options?.folders);
  // Each rule asks about the same file in turn, and the answer may read the disk.
  let last = { filename: "", covered: false };
  const covers = (filename: string) => {
    if (filename !== last.filename) last = { filename, covered: isInFolders(filename, folders) };
    return last.covered;
  };

  const rules: Deno.lint.Plugin["rules"] = { "known-htmx-attributes": htmxRule };
  const all = { ...syntaxRules, "no-mutation": mutationRule, ...effectRules };
  for (const [name, { create }] of Object.entries(all)) {
    rules[name] = { create: (context) => covers(context.filename) ? create(context) : {} };
  }
  return { name: "typelang", rules };
}

/** A folder that can match nothing would turn the subset off without a word. */
function checkFolders(folders: readonly (string | URL)[]): readonly (string | URL)[] {
  const refuse = (cause: string) => new TypeError(`Cannot make the subset plugin: ${cause}`);
  if (!Array.isArray(folders) || folders.length === 0) {
    throw refuse(`"folders" must list at least one folder, got ${JSON.stringify(folders)}`);
  }
  for (const folder of folders) {
    const valid = folder instanceof URL
      ? folder.protocol === "file:"
      : typeof folder === "string" && !/\*|^file:/.test(folder);
    if (!valid) {
      throw refuse(`a folder is a path without "*" or a file URL object, got "${folder}"`);
    }
  }
  return [...folders];
}

/**
 * The plugin for `routes/` and `partials/` in the project of the file being linted.
 *
 * @example
 * ```ts
 * import plugin from "@typelang/core/lint";
 *
 * Object.keys(plugin.rules); // the names that lint.rules.exclude takes, after "typelang/"
 * ```
 */
const plugin: Deno.lint.Plugin = subset({ folders: ["routes", "partials"] });
export default plugin;
