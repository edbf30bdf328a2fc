import type { Async, Console, Eff, Exception, Http, Log, Random } from "@typelang/core";
import type { ParseError } from "@typelang/core/schema";
import type { BadRequest, Html, Routes } from "@typelang/core/server";
import type { Store, StoreUnavailable } from "@typelang/core/store";
import type { Sent } from "../../partials/form.tsx";
import type { Bar } from "../../partials/glyph.tsx";
import type { Excerpt } from "../listings.ts";
import type { Trial } from "../shop/trial.ts";
import type { Visitor } from "../visitor.ts";
import type { Site } from "./programs/chain.ts";
import type { OpenMeteo } from "./programs/weather.ts";

/** All that a demo's routes may ask of the site. */
type DemoNeeds =
  | Async
  | Console
  | Random
  | Http
  | Log
  | Store
  | typeof Visitor.spec
  | typeof Site.spec
  | typeof Trial.spec
  | typeof OpenMeteo.spec
  | Exception<BadRequest | ParseError | StoreUnavailable>;

export type Demo = {
  readonly id: string;
  readonly title: string;
  readonly summary: string;
  readonly glyph: readonly Bar[];
  readonly notes: Html;
  readonly code: readonly Excerpt[];
  /** The inputs, which stay in place while the output below them is swapped. */
  readonly form?: (sent: Sent) => Html;
  /** The output before the first run. */
  readonly resting?: Eff<Html, DemoNeeds>;
  /** They reply with the output alone, and a layout puts the page around it when one is needed. */
  readonly routes: readonly Routes<DemoNeeds>[];
  /** Routes whose pages stand apart from the demo's, and have only a link back to it. */
  readonly apart?: readonly Routes<DemoNeeds>[];
};
