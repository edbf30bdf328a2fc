import {
  type Capability,
  err,
  Exception,
  gen,
  ok,
  type Program,
  type Result,
} from "../runtime/mod.ts";
import type { Tags } from "../runtime/support.ts";
import { Failure } from "./failure.ts";
import { type ParseError, parseError } from "./parse_error.ts";
import { startRun } from "./parse.ts";
import { draw, type Leaf, type Report, report } from "./report.ts";
import { compiled } from "./schema.ts";
import type { DecodeOptions, Schema } from "./types.ts";

/**
 * Checks `input` and gives the decoded value, or a `ParseError`. The input is never changed, and
 * the value shares with it whatever decoding left as it was. A schema whose messages need a
 * capability is decoded with `decodeEffect` instead.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Person = Schema.Struct({ name: Schema.String, age: Schema.Number });
 * const result = Schema.decode(Person, { age: "old" }, { errors: "all" });
 * console.log(result.tag === "Ok" ? result.value.name : result.error.message);
 * ```
 */
export function decode<A>(
  schema: Schema<A>,
  input: unknown,
  options?: DecodeOptions,
): Result<A, ParseError> {
  const run = startRun(options);
  const value = compiled(schema, "decode").parse(input, run);
  return value instanceof Failure ? err(toError(report(value, run.maxIssues))) : ok(value as A);
}

/**
 * Decoding as a program that fails with `ParseError`. Messages that are programs run here, with the
 * handlers of the run, and only for the issues that are reported.
 *
 * @example
 * ```ts
 * import { Exception, stack } from "@typelang/core";
 * import { Schema } from "@typelang/core/schema";
 *
 * await stack(Exception.tryCatch()).run(Schema.decodeEffect(Schema.Number, 42));
 * // { tag: "Ok", value: 42 }
 * ```
 */
export function decodeEffect<A, R extends Capability>(
  schema: Schema<A, R>,
  input: unknown,
  options?: DecodeOptions,
): Program<A, R | Exception<ParseError>> {
  const { parse } = compiled(schema, "decode");
  return gen(function* () {
    const run = startRun(options);
    const value = parse(input, run);
    if (!(value instanceof Failure)) return value as Tags;
    const found = report(value, run.maxIssues);
    yield* worded(found.leaves);
    return yield* Exception.fail(toError(found));
  }) as Program<A, R | Exception<ParseError>>;
}

/** Runs the messages that are programs, and puts what they yield in place of the defaults. */
export function worded(leaves: readonly Leaf[]): Program<void, Capability> {
  return gen(function* () {
    for (const leaf of leaves) if (leaf.program) leaf.message = yield* leaf.program;
  });
}

function toError({ tree, leaves }: Report): ParseError {
  return parseError(leaves.map(({ path, message }) => ({ path, message })), () => draw(tree));
}
