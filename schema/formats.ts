/** Checks for text that is written in a well-known way. */
import type { Capability } from "../runtime/mod.ts";
import { check, type CheckOptions } from "./checks.ts";
import { toDate } from "./parse_scalars.ts";
import { String } from "./primitives.ts";
import type { Check, Schema } from "./types.ts";

function format<R extends Capability>(
  options: CheckOptions<R> | undefined,
  name: string,
  jsonFormat: string,
  expected: string,
  test: (text: string) => boolean,
): Check<string, R> {
  return check(options, {
    name,
    test,
    expected: (text) => test(text.trim()) ? `${expected} with no space around it` : expected,
    keywords: () => ({ format: jsonFormat }),
  });
}

const EMAIL =
  /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*@(?:[a-zA-Z\d]+(?:-+[a-zA-Z\d]+)*\.)+[a-zA-Z\d]+(?:-+[a-zA-Z\d]+)*$/;
const INTERNATIONAL = /(?![\0-\x7f])[\p{L}\p{M}\p{N}]/gu;

/**
 * An email address of at most 254 characters with a dot in its domain. Letters of any script are
 * accepted (RFC 6531); quoted names and IP literals are not.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Email = Schema.String.check(Schema.email());
 * ```
 */
export function email<R extends Capability = never>(
  options?: CheckOptions<R>,
): Check<string, NoInfer<R>> {
  return format(
    options,
    "email",
    "email",
    "an email address",
    (text) =>
      text.length <= 254 && (EMAIL.test(text) || EMAIL.test(text.replace(INTERNATIONAL, "a"))),
  );
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/**
 * A UUID of any version, with its hyphens, in either case.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const OrderId = Schema.String.check(Schema.uuid());
 * ```
 */
export function uuid<R extends Capability = never>(
  options?: CheckOptions<R>,
): Check<string, NoInfer<R>> {
  return format(options, "uuid", "uuid", "a UUID", (text) => UUID.test(text));
}

// The URL parser would quietly drop or mend spaces, control characters and odd slashes.
const WEB_ADDRESS = /^https?:\/\/(?!\/)[^\s\p{Cc}\\]+$/iu;

/**
 * A whole `http` or `https` address. Other schemes, `javascript:` among them, are refused.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Website = Schema.String.check(Schema.url());
 * ```
 */
export function url<R extends Capability = never>(
  options?: CheckOptions<R>,
): Check<string, NoInfer<R>> {
  const expected = "a web address that starts with https:// or http://";
  return format(
    options,
    "url",
    "uri",
    expected,
    (text) => WEB_ADDRESS.test(text) && URL.canParse(text),
  );
}

/**
 * A day of the calendar, such as `"2030-12-31"`. It stays text, so no time zone can move it.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Birthday = Schema.DateOnly.check(Schema.min("1900-01-01"));
 * ```
 */
export const DateOnly: Schema<string> = String.check(
  format<never>(
    undefined,
    "date",
    "date",
    "a date such as 2030-12-31",
    (text) => text.length === 10 && toDate(text) !== undefined,
  ),
);
