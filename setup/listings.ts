import type { Listing } from "../partials/listing.tsx";
import { type Excerpt, Listings } from "../routes/listings.ts";
import { excerpt } from "./excerpt.ts";
import { highlight } from "./highlight.ts";
import { readSource, remembered } from "./source.ts";

/** Only routes name excerpts, never visitors, so there are few and all can be kept. */
const listing = remembered(async (key): Promise<Listing> => {
  const wanted: Excerpt = JSON.parse(key);
  const source = await readSource(wanted.file);
  const file = wanted.as ?? wanted.file;
  const language = file.slice(file.lastIndexOf(".") + 1);
  const code = wanted.file.endsWith(".txt") ? source.trimEnd() : excerpt(source, wanted);
  return { file, tokens: highlight(code, language, source) };
});

export const sourceFiles = Listings.handler({ read: (wanted) => listing(JSON.stringify(wanted)) });
