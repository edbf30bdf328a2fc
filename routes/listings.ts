import { defineInterface, op } from "@typelang/core";
import type { Listing } from "../partials/listing.tsx";

/** Top-level declarations of a file, by name. With no names it is all but the imports. */
export type Excerpt = { readonly file: string; readonly names?: readonly string[] };

/** The site's own source. Pages show nothing else as code, so what they show cannot drift. */
export const Listings = defineInterface("Listings", {
  read: op<(excerpt: Excerpt) => Listing>(),
});

export const excerptsOf = (file: string) => (...names: readonly string[]): Excerpt => ({
  file,
  names,
});
