import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { subset } from "@typelang/core/lint";

const plugin = subset({ folders: [new URL("file:///app/routes/")] });

/** What the plugin reports for `source`, in a folder that it covers unless `file` says otherwise. */
export function findings(source: string, file = "/app/routes/a.tsx"): Deno.lint.Diagnostic[] {
  return Deno.lint.runPlugin(plugin, file, source);
}

/** Asserts that each source gets exactly one finding, from `rule`. */
export function forbids(rule: string, ...sources: string[]): void {
  for (const source of sources) {
    deepEqual([source, findings(source).map(({ id }) => id)], [source, [`typelang/${rule}`]]);
  }
}

/** Asserts that no source gets a finding. */
export function allows(...sources: string[]): void {
  for (const source of sources) {
    deepEqual([source, findings(source).map(({ message }) => message)], [source, []]);
  }
}
