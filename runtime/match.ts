import type { Tags } from "./types.ts";

/**
 * One function for each tag of `T`.
 * @internal
 */
export type Cases<T extends { readonly tag: string }> = {
  readonly [Tag in T["tag"]]: (
    value: T extends unknown ? Tag extends T["tag"] ? T : never : never,
  ) => Tags;
};

/**
 * Calls the case named by the value's `tag`. Leaving out a tag does not compile. Cases may return
 * values, programs or a mix, which a step can return as it is.
 *
 * ```ts
 * import { match } from "@typelang/core";
 *
 * type Shape = { tag: "Square"; side: number } | { tag: "Point" };
 * const area = (shape: Shape) => match(shape, { Square: ({ side }) => side ** 2, Point: () => 0 });
 * ```
 */
export function match<T extends { readonly tag: string }, C extends Cases<T>>(
  value: T,
  cases: C,
): ReturnType<C[T["tag"]]> {
  if (Object.hasOwn(cases, value.tag)) return cases[value.tag as T["tag"]](value as never) as never;
  const known = Object.keys(cases).join(", ");
  throw new TypeError(`Cannot match the tag ${JSON.stringify(value.tag)}: the cases are ${known}`);
}
