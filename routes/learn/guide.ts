import type { Async, Eff } from "@typelang/core";
import type { Html } from "@typelang/core/server";
import type { Demo } from "../demos/demo.tsx";
import type { Excerpt } from "../listings.ts";

export type Section = {
  readonly id: string;
  readonly title: string;
  readonly prose: Html;
  readonly code?: Excerpt;
  /** Runs when the page is asked for. What it yields is printed under the code. */
  readonly example?: Eff<unknown, Async>;
  readonly after?: Html;
  readonly demo?: Demo;
};

export type Guide = {
  readonly id: string;
  readonly title: string;
  readonly lede: string;
  /** The name of the manual's page that goes on from it. */
  readonly manual: string;
  readonly sections: readonly Section[];
};
