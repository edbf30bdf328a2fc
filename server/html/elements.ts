import type { HtmlElements, Parent } from "./html_elements.ts";
import type { SvgElements } from "./svg_elements.ts";

/**
 * Every tag that JSX knows, with its attributes.
 *
 * @internal
 */
export type Elements = HtmlElements & SvgElements & {
  /** Updates another part of the page from the same response. It takes `hx-target` or `id`. */
  "hx-partial": Parent;
  /** A custom element takes any attribute. */
  [tag: `${string}-${string}`]: Parent & { [attribute: string]: unknown };
};
