import { defineInterface, op } from "@typelang/core";
import type { Chapter, Document, Hit } from "../../partials/manual.tsx";

/** The manual and the API reference. A page's name is its address after `/docs/`. */
export const Manual = defineInterface("Manual", {
  contents: op<() => readonly Chapter[]>(),
  page: op<(name: string) => Document | undefined>(),
  markdown: op<(name: string) => string | undefined>(),
  search: op<(query: string) => readonly Hit[]>(),
});
