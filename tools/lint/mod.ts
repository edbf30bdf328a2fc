/**
 * Plugins for `deno lint`. {@linkcode recommended} has the rules that find bugs, such as a forgotten
 * `yield*`. {@linkcode subset} also holds chosen folders to expressions over constants.
 * Default-export one from a file of your own, and list that file under `lint.plugins` in deno.json.
 * Turn a rule off with `lint.rules.exclude`, as in `["typelang/no-if"]`.
 *
 * @module
 */
import { effectRules } from "./effect_rules.ts";
import { isInFolders } from "./folders.ts";
import { htmxRule } from "./htmx_rule.ts";
import { mutationRule } from "./mutation_rule.ts";
import type { FolderRule } from "./rule.ts";
import { syntaxRules } from "./syntax_rules.ts";
import { catchRule, finallyRule } from "./try_rules.ts";
import { unrunRule } from "./unrun/rule.ts";
import { workflowRule } from "./workflow_rule.ts";

const DEFAULT_FOLDERS = ["routes", "partials"];

/**
 * Makes the plugin with only the rules that find bugs. These check every file:
 *
 * - `no-unrun-program`: a program that nothing runs. It knows a parameter only if its type is written
 *   as `Eff`, `Program` or `typeof Mail`, and a package's operation only if the same file has a
 *   `yield*` of it. It skips a statement under `@ts-expect-error`.
 * - `no-yield-in-try`: `yield*` in a `try` block that has a `catch`.
 * - `no-yield-in-finally`: `yield*` in a `finally` block.
 * - `repeatable-workflow`: the clock, randomness and I/O in the body of a workflow.
 * - `known-htmx-attributes`: an `hx-*` name that htmx does not have.
 *
 * These check `folders`, by default `routes/` and `partials/`, which are given as for {@linkcode subset}:
 *
 * - `no-fetch`: `fetch`, `WebSocket` and `EventSource`.
 * - `no-console`: `console`.
 * - `no-host`: `Deno`, `process`, web storage, workers, `node:fs` and the like.
 * - `no-timer`: `setTimeout` and the like, and `AbortSignal.timeout`.
 * - `no-clock`: `Date.now()`, `new Date()`, `performance` and `Temporal.Now`.
 * - `no-random`: `Math.random()`, `crypto.randomUUID()` and `crypto.getRandomValues()`.
 *
 * @example
 * ```ts
 * import { recommended } from "@typelang/core/lint";
 *
 * export default recommended();
 * ```
 */
export function recommended(
  options: { readonly folders?: readonly (string | URL)[] } = {},
): Deno.lint.Plugin {
  // That rule reports harmless code too, such as `import()`, in order to close ways around the rest.
  const { "no-hidden-global": _, ...rules } = effectRules;
  const folders = checkFolders("recommended", options.folders ?? DEFAULT_FOLDERS);
  return pluginOf(rules, folders, "goes around the handlers");
}

/**
 * Makes the plugin that has every rule: in `folders`, code is expressions over constants, and every
 * side effect goes through a handler. A string is a path from the project, which is the nearest
 * folder with a deno.json; a `file:` URL is taken as it stands. On Deno 2.5.0, where a plugin can read
 * no files, the project is the working directory.
 *
 * To the rules of {@linkcode recommended} it adds `no-let`, `no-assignment`, `no-delete`, `no-mutation`,
 * `no-if`, `no-switch`, `no-loop`, `no-try`, `no-throw`, `no-await`, `no-class`, `no-this`, `no-enum`,
 * `no-namespace` and `no-decorator`. `no-hidden-global` forbids the ways around the rest: `eval`,
 * `Function`, `import()`, `globalThis[name]` and `const M = Math`.
 *
 * `no-mutation` goes by names. It passes a receiver that is named like a capability or comes from
 * one, a call after `yield*`, and Temporal's `add`. It reports `sort()` even on a fresh copy. Deno
 * hides from plugins what follows a hole in an array, so write `[_, second]` if `second` shares its
 * name with a global.
 *
 * @example
 * ```ts
 * import { subset } from "@typelang/core/lint";
 *
 * export default subset({ folders: ["src/routes", new URL("./views/", import.meta.url)] });
 * ```
 */
export function subset(options: { readonly folders: readonly (string | URL)[] }): Deno.lint.Plugin {
  const rules = { ...syntaxRules, "no-mutation": mutationRule, ...effectRules };
  return pluginOf(rules, checkFolders("subset", options?.folders), "is outside the subset");
}

function pluginOf(
  folderRules: Record<string, FolderRule>,
  folders: readonly (string | URL)[],
  verdict: string,
): Deno.lint.Plugin {
  // Each rule asks about the same file in turn, and the answer may read the disk.
  let last = { filename: "", covered: false };
  const covers = (filename: string) => {
    if (filename !== last.filename) last = { filename, covered: isInFolders(filename, folders) };
    return last.covered;
  };

  const rules: Deno.lint.Plugin["rules"] = {
    "no-unrun-program": unrunRule,
    "no-yield-in-finally": finallyRule,
    "no-yield-in-try": catchRule,
    "repeatable-workflow": workflowRule,
    "known-htmx-attributes": htmxRule,
  };
  for (const [name, create] of Object.entries(folderRules)) {
    rules[name] = { create: (context) => covers(context.filename) ? create(context, verdict) : {} };
  }
  return { name: "typelang", rules };
}

/** A folder that can match nothing would turn its rules off without a word. */
function checkFolders(
  preset: string,
  folders: readonly (string | URL)[],
): readonly (string | URL)[] {
  const refuse = (cause: string) => new TypeError(`Cannot make the ${preset} plugin: ${cause}`);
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
 * The subset for `routes/` and `partials/` in the project of the file being linted.
 *
 * @example
 * ```ts
 * import plugin from "@typelang/core/lint";
 *
 * Object.keys(plugin.rules); // the names that lint.rules.exclude takes, after "typelang/"
 * ```
 */
const plugin: Deno.lint.Plugin = subset({ folders: DEFAULT_FOLDERS });
export default plugin;
