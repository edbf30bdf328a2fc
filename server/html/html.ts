import type { Secret } from "../../runtime/mod.ts";

/**
 * Markup that is already rendered and escaped: the value of every JSX expression. Used as a child,
 * it is inserted as it stands. Only JSX and `raw()` make one, so data that merely has a `markup`
 * field never passes for it, in the types or at run time.
 *
 * @example
 * ```tsx
 * import type { Html } from "@typelang/core/server";
 *
 * const greeting: Html = <p>{"Tom & Jerry"}</p>;
 * greeting.markup; // "<p>Tom &amp; Jerry</p>"
 * ```
 */
export class Html {
  /** Makes the type nominal, at no cost at run time. */
  declare private readonly nominal: never;

  /** The rendered text, safe to send as `text/html`. */
  readonly markup: string;

  /** Trusts `markup` as it stands. Application code calls `raw()` instead. */
  constructor(markup: string) {
    this.markup = markup;
  }

  /** The rendered text, so that `String(html)` and template literals give the markup. */
  toString(): string {
    return this.markup;
  }
}

/**
 * What `raw()` returns. Rendered JSX is safe as markup but not as code (`<>{text}</>` holds the
 * text almost unchanged), so the places that run code accept this class alone.
 */
export class Raw extends Html {}

/**
 * What may stand between two JSX tags. Text and numbers are escaped, arrays are flattened, and
 * `null`, `undefined` and booleans render nothing. Promises and programs are left out on purpose:
 * a route runs its effects first and hands plain values to components.
 *
 * @example
 * ```tsx
 * import type { Child } from "@typelang/core/server";
 *
 * const Card = ({ children }: { children?: Child }) => <section class="card">{children}</section>;
 * ```
 */
export type Child =
  | Html
  | Secret
  | string
  | number
  | bigint
  | boolean
  | null
  | undefined
  | readonly Child[];

/**
 * Marks text as trusted, which is the one way around escaping: markup between tags, or code in
 * `<script>`, `<style>` and attributes such as `onclick`. Never give it text that a user can
 * influence.
 *
 * Without it, rendering throws a `TypeError` for a string in `<script>`, `<style>`, `on*`,
 * `hx-on*`, `hx-vars`, `hx-live*`, or an attribute whose name starts with `:` or `@`. It also
 * throws for `hx-vals`, `hx-headers` and `hx-request` that start with `js:` or `javascript:`, and
 * for an `hx-trigger` that has a `[`. So it does for `hx-config`, `hx-boost` and `hx-status:*` that
 * set `action`, `confirm`, `text` or `hx`, or have a backslash, and for a tag or a spread's key
 * that is not a valid name. The `data-hx-*` and `:inherited` forms follow the plain ones.
 *
 * A script of a JSON type has `<`, `>` and `&` written as Unicode escapes. `hx-confirm` gets an
 * invisible character before a leading `js:` or `javascript:`. A string in `srcdoc` is shown as
 * text, so give JSX for a document.
 *
 * A URL whose scheme is `javascript:`, `vbscript:`, `js:` or `data:` becomes
 * `about:invalid#blocked`, also in a `<meta>` refresh or an SVG animation. `data:` is allowed on
 * images and media, on a `<link>` to an icon, a font or a manifest, and on an `<a>` to a raster
 * image, plain text, CSV, a calendar, JSON, a PDF or a binary download.
 *
 * @example
 * ```tsx
 * import { raw } from "@typelang/core/server";
 *
 * const page = <>{raw("<!doctype html>")}<html lang="en"></html></>;
 * ```
 */
export function raw(markup: string): Html {
  if (typeof markup !== "string") {
    throw new TypeError(`Cannot make raw markup: expected a string, got ${typeof markup}`);
  }
  return new Raw(markup);
}
