import assert from "node:assert/strict";
import { type ParseError, Schema } from "@typelang/core/schema";

/** The decoded value; the test fails with the error's tree when there is none. */
export function valueOf<A>(schema: Schema<A>, input: unknown): A {
  const result = Schema.decode(schema, input, { errors: "all" });
  if (result.tag === "Err") assert.fail(result.error.message);
  return result.value;
}

/** The error; the test fails when the input decodes. */
export function errorOf(
  schema: Schema<unknown>,
  input: unknown,
  options: Parameters<typeof Schema.decode>[2] = { errors: "all" },
): ParseError {
  const result = Schema.decode(schema, input, options);
  if (result.tag === "Ok") assert.fail(`${Deno.inspect(input)} was accepted`);
  return result.error;
}

/** Every issue as `path: message`, or the message alone at the root. */
export function issuesOf(schema: Schema<unknown>, input: unknown): string[] {
  return errorOf(schema, input).issues.map(({ path, message }) =>
    path.length === 0 ? message : `${path.join(".")}: ${message}`
  );
}
