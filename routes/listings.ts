import { defineInterface, op } from "@typelang/core";
import type { Listing } from "../partials/listing.tsx";

/** Top-level declarations of a file, with the imports that they use. A `.txt` file comes whole. */
export type Excerpt = {
  readonly file: string;
  /** The declarations to show. By default, all. */
  readonly names?: readonly string[];
  /** The name to show it under, whose extension says how to colour it. */
  readonly as?: string;
};

/** The site's own source. Pages show nothing else as code, so what they show cannot drift. */
export const Listings = defineInterface("Listings", {
  read: op<(excerpt: Excerpt) => Listing>({ kind: "read" }),
});

export const excerptsOf = (file: string) => (...names: readonly string[]): Excerpt => ({
  file,
  names,
});
