import type { HtmxAttributes, InheritableHtmxAttributes } from "./htmx_attributes.ts";

/** Each name adds about 20 properties to the check of every element, so rare ones are left out. */
type Everyday = `hx-${
  | "get"
  | "post"
  | "put"
  | "patch"
  | "delete"
  | "target"
  | "swap"
  | "swap-oob"
  | "trigger"
  | "select"
  | "vals"
  | "headers"
  | "include"
  | "indicator"
  | "confirm"
  | "boost"
  | "push-url"
  | "sync"
  | "disable"}`;

/** `Done` and then `Rest`, with one letter of `Rest` dropped, doubled, or swapped with the next. */
type Slips<Done extends string, Rest> = Rest extends `${infer Letter}${infer After}` ?
    | `${Done}${After}`
    | `${Done}${Letter}${Letter}${After}`
    | (After extends `${infer Next}${infer Last}` ? `${Done}${Next}${Letter}${Last}` : never)
    | Slips<`${Done}${Letter}`, After>
  : never;

type Misspelt<Name> =
  | (Name extends `hx-${infer Rest}` ? Slips<"hx-", Rest> : never)
  | (Name extends keyof InheritableHtmxAttributes ? `${Name}${":inherit" | "-inherited"}` : never);

/**
 * Makes the likely misspellings of the everyday `hx-*` names a compile error. TypeScript lets any
 * unknown JSX attribute with a hyphen pass, index signatures included, and checks only the names
 * that a type lists. So this lists them. The lint rule `known-htmx-attributes` catches all the
 * others.
 *
 * @internal
 */
export type NearMisses = {
  [
    Name in Everyday as Exclude<
      Misspelt<Name>,
      keyof HtmxAttributes
    >
  ]?: { didYouMean: Name };
};

/**
 * An element's attributes as editors should offer them, without the misspellings. TypeScript
 * completes from this type but checks against the original. It tests `Tag` first because a
 * condition on `Props` would stop inference for generic components, and `| object` lets that test
 * resolve for them too.
 *
 * @internal
 */
export type Offered<Tag, Props> = Tag extends
  ((props: { "hx-gett"?: infer Hint }) => unknown) | object
  ? Hint extends { didYouMean: string } ? Props extends NearMisses & infer Rest ? Rest : Props
  : Props
  : Props;
