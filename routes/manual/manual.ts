import { defineInterface, op } from "@typelang/core";
import type { Chapter, Document, Hit } from "../../partials/manual.tsx";

/** The manual and the API reference. A page's name is its address after `/docs/`. */
export const Manual = defineInterface("Manual", {
  contents: op<() => readonly Chapter[]>({ kind: "read" }),
  page: op<(name: string) => Document | undefined>({ kind: "read" }),
  markdown: op<(name: string) => string | undefined>({ kind: "read" }),
  search: op<(query: string) => readonly Hit[]>({ kind: "read" }),
});
