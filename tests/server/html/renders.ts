import { ok, strictEqual as equal } from "node:assert/strict";
import { Html } from "../../../server/html/html.ts";

/** Asserts that JSX gave an `Html` with exactly this markup. */
export function renders(actual: Html, expected: string): void {
  ok(actual instanceof Html);
  equal(actual.markup, expected);
}
