import { absolute, configsAbove, pathOf } from "../folders.ts";
import { FRAMEWORK } from "./framework.ts";
import type { Shape } from "./shape.ts";
import { skim } from "./skim.ts";
import { tokenize } from "./tokens.ts";

const PACKAGE = /^(?:jsr:|npm:)?\/?@typelang\/core(?:[@/]|$)/;
/** Where the framework's own folders are, for a project that imports a copy of it by path. */
const OWN_ROOT = absolute(pathOf(new URL("../../..", import.meta.url)), "");
const STRING = /"(?:\\.|[^"\\])*"/.source;
const COMMENT = new RegExp(`(${STRING})|//.*|/\\*[^]*?\\*/`, "g");
const LAST_COMMA = new RegExp(`(${STRING})|,(?=\\s*[}\\]])`, "g");

/**
 * Gives the modules that `filename` imports. Make one for each time a file is linted: an editor
 * keeps the plugin loaded while files change.
 */
export function importsOf(filename: string): (specifier: string) => Shape | undefined {
  const modules = new Map<string, Shape | undefined>();

  function load(specifier: string, importer: string): Shape | undefined {
    if (PACKAGE.test(specifier)) return FRAMEWORK;
    const target = mapped(specifier, importer);
    if (PACKAGE.test(target)) return FRAMEWORK;
    const path = target.startsWith("file:") ? pathOf(target) : target;
    if (!/^(?:\.{0,2}|[a-z]:)\/.*\.m?[jt]sx?$/i.test(path)) return undefined;
    const file = absolute(path, `${importer}/..`);
    if (file.startsWith(OWN_ROOT) && isEntryPoint(file.slice(OWN_ROOT.length))) return FRAMEWORK;
    if (!modules.has(file)) modules.set(file, read(file));
    return modules.get(file);
  }

  function read(file: string): Shape | undefined {
    try {
      const tokens = tokenize(Deno.readTextFileSync(file), file.endsWith("x"));
      return skim(tokens, (specifier) => load(specifier, file));
    } catch {
      // The file is missing or nested too deeply, or this Deno lets a plugin read no files.
      return undefined;
    }
  }

  const imported = new Map<string, Shape | undefined>();
  return (specifier) => {
    if (!imported.has(specifier)) {
      imported.set(specifier, load(specifier, absolute(filename, Deno.cwd())));
    }
    return imported.get(specifier);
  };
}

function isEntryPoint(path: string): boolean {
  return /^(?:\/storage\/\w+|\/server|\/middleware|\/tools\/replay)?\/mod\.[jt]s$/.test(path);
}

/** Applies the `imports` of the nearest deno.json that has the specifier. */
function mapped(specifier: string, importer: string): string {
  if (specifier.startsWith(".")) return specifier;
  for (const config of configsAbove(importer)) {
    const [match] = Object.entries(importMap(config))
      .filter(([key]) => key === specifier || key.endsWith("/") && specifier.startsWith(key))
      .sort(([a], [b]) => b.length - a.length);
    if (match === undefined) continue;
    const target = match[1] + specifier.slice(match[0].length);
    return target.startsWith(".") ? absolute(target, `${config}/..`) : target;
  }
  return specifier;
}

function importMap(config: string): Record<string, string> {
  try {
    const json = Deno.readTextFileSync(config).replace(COMMENT, "$1").replace(LAST_COMMA, "$1");
    return JSON.parse(json).imports ?? {};
  } catch {
    return {};
  }
}
