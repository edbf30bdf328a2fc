import { type Capability, ok, type Result } from "../runtime/mod.ts";
import { compiled, make } from "./schema.ts";
import type { Schema } from "./types.ts";

/**
 * Decodes with `from`, converts the value, and decodes what comes out with `to`. A throw in
 * `convert` is a defect; use `transformOrFail` for a conversion that can refuse.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Email = Schema.transform(
 *   Schema.String,
 *   Schema.String.check(Schema.email()),
 *   (text) => text.trim().toLowerCase(),
 * );
 * ```
 */
export function transform<A, B, RA extends Capability, RB extends Capability>(
  from: Schema<A, RA>,
  to: Schema<B, RB>,
  convert: (value: A) => unknown,
): Schema<B, RA | RB> {
  return transformOrFail(from, to, (value) => ok(convert(value)));
}

/**
 * A transformation whose conversion may refuse the value, with `err(message)`.
 *
 * @example
 * ```ts
 * import { err, ok } from "@typelang/core";
 * import { Schema } from "@typelang/core/schema";
 *
 * const Hostname = Schema.transformOrFail(Schema.String, Schema.String, (text) => {
 *   const url = URL.parse(text);
 *   return url ? ok(url.hostname) : err("Expected a full URL");
 * });
 * ```
 */
export function transformOrFail<A, B, RA extends Capability, RB extends Capability>(
  from: Schema<A, RA>,
  to: Schema<B, RB>,
  convert: (value: A) => Result<unknown, string>,
): Schema<B, RA | RB> {
  const action = "make a transformation";
  return make({
    kind: "transformation",
    from: compiled(from, action),
    to: compiled(to, action),
    process: convert,
  });
}
