/**
 * Renders JSX to escaped HTML, at once and with no virtual DOM. The compiler imports this module;
 * application code needs only its `JSX` types. Set `"jsxImportSource": "@typelang/core"` and
 * `"jsx"` to `"precompile"` (faster) or `"react-jsx"`: both give the same markup.
 *
 * An attribute that is `null`, `undefined` or `false` is left out, and `true` gives its name alone.
 * In `aria-*`, `data-*`, `draggable`, `hx-boost` and the like, a boolean is written as `"true"` or
 * `"false"`. An object in `hx-vals`, `hx-headers`, `hx-config` or `hx-request` becomes JSON.
 *
 * A tag with a hyphen is a custom element, and takes any attribute. To give one a type, add it to
 * `IntrinsicElements` inside
 * `declare module "@typelang/core/jsx-runtime" { namespace JSX { ... } }`.
 *
 * @example
 * ```tsx
 * import type { JSX } from "@typelang/core/jsx-runtime";
 *
 * const Button = (props: JSX.IntrinsicElements["button"]) => <button type="button" {...props} />;
 * String(<Button hx-post="/like">{"<3"}</Button>);
 * // <button type="button" hx-post="/like">&lt;3</button>
 * ```
 *
 * @module
 */
import { describe, renderChild } from "./children.ts";
import { type Props, renderElement } from "./element.ts";
import type { Elements } from "./elements.ts";
import { type Child, Html } from "./html.ts";
import type { Offered } from "./near_misses.ts";
import { Attribute, renderTemplate } from "./template.ts";

export type { Child, Html };

/** The types that TypeScript checks JSX against. */
export declare namespace JSX {
  /** The value of a JSX expression. */
  export type Element = Html;
  /** What may be used as a tag. Components are synchronous: effects belong in the route. */
  export type ElementType = keyof IntrinsicElements | ((props: never) => Child);
  /** The attributes of each tag. Augment this interface to type a custom element. */
  export interface IntrinsicElements extends Elements {}
  /** The attributes that an editor offers for a tag. */
  export type LibraryManagedAttributes<Tag, Props> = Offered<Tag, Props>;
  /** Attributes that every component accepts. */
  export interface IntrinsicAttributes {
    /** Accepted for lint rules that ask for it, and never rendered. */
    key?: string | number | bigint;
  }
  /** Tells TypeScript which prop receives the content between the tags. */
  export interface ElementChildrenAttribute {
    /** Only the name matters. */
    children: unknown;
  }
}

/**
 * Renders an element, or calls a component. The compiler calls this for every tag under
 * `react-jsx`, and for components and elements with a spread under `precompile`.
 *
 * @example
 * ```ts
 * import { jsx } from "@typelang/core/jsx-runtime";
 *
 * jsx("b", { children: "1 < 2" }).markup; // "<b>1 &lt; 2</b>"
 * ```
 */
export function jsx(type: string | ((props: never) => Child), props: object | null): Html {
  if (typeof type === "string") return new Html(renderElement(type, (props ?? {}) as Props));
  if (typeof type !== "function") {
    throw new TypeError(
      `Cannot render element: expected a tag or a component, got ${describe(type)}`,
    );
  }
  const result = type((props ?? {}) as never);
  return result instanceof Html ? result : new Html(renderChild(result));
}

export { jsx as jsxs };

/**
 * Groups children without an element around them, as `<>...</>` does.
 *
 * @example
 * ```tsx
 * import { Fragment } from "@typelang/core/jsx-runtime";
 *
 * const entry = <Fragment key="ada"><dt>Ada</dt><dd>1815</dd></Fragment>;
 * ```
 */
export function Fragment(props: {
  /** What to render, with no element around it. */
  readonly children?: Child;
}): Html {
  return new Html(renderChild(props.children));
}

/**
 * Fills the holes of a template that `precompile` made. Each value is escaped for the place where
 * its hole stands, which is worked out on the template's first use.
 *
 * @example
 * ```ts
 * import { jsxEscape, jsxTemplate } from "@typelang/core/jsx-runtime";
 *
 * jsxTemplate(["<b>", "</b>"], jsxEscape("1 < 2")).markup; // "<b>1 &lt; 2</b>"
 * ```
 */
export function jsxTemplate(strings: readonly string[], ...values: unknown[]): Html {
  return new Html(renderTemplate(strings, values));
}

/**
 * Carries a dynamic attribute to {@link jsxTemplate}. The result is of no use anywhere else.
 *
 * @example
 * ```ts
 * import { jsxAttr, jsxTemplate } from "@typelang/core/jsx-runtime";
 *
 * jsxTemplate(["<hr ", ">"], jsxAttr("id", "end")).markup; // '<hr id="end">'
 * ```
 */
export function jsxAttr(name: string, value: unknown): unknown {
  return new Attribute(name, value);
}

/**
 * Carries a dynamic child to {@link jsxTemplate}. Despite the name that the compiler dictates, it
 * escapes nothing: only the template knows whether the child stands in text or in a script.
 *
 * @example
 * ```ts
 * import { jsxEscape, jsxTemplate } from "@typelang/core/jsx-runtime";
 *
 * jsxTemplate(["<p>", "</p>"], jsxEscape(["a", 1, null])).markup; // "<p>a1</p>"
 * ```
 */
export function jsxEscape(child: unknown): unknown {
  return child;
}
