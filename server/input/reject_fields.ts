import { fail } from "../../runtime/kernel.ts";
import type { Exception, Program } from "../../runtime/mod.ts";
import { type ParseError, parseError } from "../../schema/parse_error.ts";
import { draw, keyLabel } from "../../schema/report.ts";
import { dottedName } from "./field_name.ts";

const rejections = new WeakSet<ParseError>();

/**
 * Stops the route with messages of its own about fields, as if its schema had refused them. The
 * route's `invalid` option shows the form again; without one, the reply is the usual 422.
 *
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 * import { empty, rejectFields, route } from "@typelang/core/server";
 *
 * const add = route(
 *   "POST /products",
 *   { body: Schema.Struct({ sku: Schema.String }) },
 *   ({ body }) => body.sku === "tea" ? rejectFields({ sku: "This SKU is taken" }) : empty(),
 * );
 * ```
 */
export function rejectFields(
  messages: Readonly<Record<string, string>>,
): Program<never, Exception<ParseError>> {
  const issues = Object.entries(messages).map(([name, message]) => ({
    path: name === ""
      ? []
      : dottedName(name).split(".").map((key) =>
        /^(?:0|[1-9]\d{0,8})$/.test(key) ? Number(key) : key
      ),
    message,
  }));
  const children = issues.map((issue) => ({
    label: issue.path.map(keyLabel).join(""),
    children: [issue],
  }));
  const error = parseError(issues, () => draw({ label: "Request", children }));
  rejections.add(error);
  return fail(error);
}

/** Any other `ParseError`, such as that of a stored row, is not about what the visitor typed. */
export function isRejection(error: unknown): error is ParseError {
  return rejections.has(error as ParseError);
}
