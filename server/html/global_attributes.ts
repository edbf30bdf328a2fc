import type { Html } from "./html.ts";
import type { EventName, HtmxAttributes } from "./htmx_attributes.ts";
import type { NearMisses } from "./near_misses.ts";

/** A number, or its digits. */
export type Numeric = number | `${number}`;

/** For attributes that spell out `"true"` and `"false"`. */
export type Booleanish = boolean | "true" | "false";

/** https://html.spec.whatwg.org/multipage/dom.html#global-attributes */
export type HtmlAttributes = {
  accesskey?: string;
  class?: string;
  id?: string;
  itemid?: string;
  itemprop?: string;
  itemref?: string;
  itemtype?: string;
  lang?: string;
  nonce?: string;
  part?: string;
  slot?: string;
  style?: string;
  title?: string;
  is?: string;
  exportparts?: string;
  role?: string;
  autocapitalize?: "off" | "none" | "on" | "sentences" | "words" | "characters";
  autocorrect?: "on" | "off";
  autofocus?: boolean;
  inert?: boolean;
  itemscope?: boolean;
  contenteditable?: Booleanish | "plaintext-only";
  dir?: "ltr" | "rtl" | "auto";
  draggable?: Booleanish;
  spellcheck?: Booleanish;
  enterkeyhint?: "enter" | "done" | "go" | "next" | "previous" | "search" | "send";
  hidden?: boolean | "until-found";
  inputmode?: "none" | "text" | "decimal" | "numeric" | "tel" | "search" | "email" | "url";
  popover?: boolean | "auto" | "manual" | "hint";
  tabindex?: Numeric;
  translate?: "yes" | "no";
  key?: string | number | bigint;
};

/** https://www.w3.org/TR/wai-aria-1.2/#state_prop_def */
export type AriaAttributes = {
  "aria-atomic"?: Booleanish;
  "aria-busy"?: Booleanish;
  "aria-disabled"?: Booleanish;
  "aria-expanded"?: Booleanish;
  "aria-hidden"?: Booleanish;
  "aria-modal"?: Booleanish;
  "aria-multiline"?: Booleanish;
  "aria-multiselectable"?: Booleanish;
  "aria-readonly"?: Booleanish;
  "aria-required"?: Booleanish;
  "aria-selected"?: Booleanish;
  "aria-checked"?: Booleanish | "mixed";
  "aria-pressed"?: Booleanish | "mixed";
  "aria-current"?: Booleanish | "page" | "step" | "location" | "date" | "time";
  "aria-haspopup"?: Booleanish | "menu" | "listbox" | "tree" | "grid" | "dialog";
  "aria-invalid"?: Booleanish | "grammar" | "spelling";
  "aria-live"?: "off" | "polite" | "assertive";
  "aria-autocomplete"?: "none" | "inline" | "list" | "both";
  "aria-orientation"?: "horizontal" | "vertical";
  "aria-sort"?: "none" | "ascending" | "descending" | "other";
  "aria-activedescendant"?: string;
  "aria-controls"?: string;
  "aria-describedby"?: string;
  "aria-description"?: string;
  "aria-details"?: string;
  "aria-errormessage"?: string;
  "aria-keyshortcuts"?: string;
  "aria-label"?: string;
  "aria-labelledby"?: string;
  "aria-owns"?: string;
  "aria-placeholder"?: string;
  "aria-relevant"?: string;
  "aria-roledescription"?: string;
  "aria-valuetext"?: string;
  "aria-colcount"?: Numeric;
  "aria-colindex"?: Numeric;
  "aria-colspan"?: Numeric;
  "aria-level"?: Numeric;
  "aria-posinset"?: Numeric;
  "aria-rowcount"?: Numeric;
  "aria-rowindex"?: Numeric;
  "aria-rowspan"?: Numeric;
  "aria-setsize"?: Numeric;
  "aria-valuemax"?: Numeric;
  "aria-valuemin"?: Numeric;
  "aria-valuenow"?: Numeric;
};

/** Event handlers are code, so they take `raw()` and never a string. */
export type EventAttributes = { [Name in `on${EventName}`]?: Html };

/** What every element accepts. */
export type GlobalAttributes =
  & HtmlAttributes
  & AriaAttributes
  & EventAttributes
  & HtmxAttributes
  & NearMisses;
