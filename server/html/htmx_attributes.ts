import type { Html } from "./html.ts";

/**
 * Where new content goes. htmx 2 knows the first nine; the rest need htmx 4.
 *
 * @internal
 */
export type SwapStyle =
  | "innerHTML"
  | "outerHTML"
  | "textContent"
  | "beforebegin"
  | "afterbegin"
  | "beforeend"
  | "afterend"
  | "delete"
  | "none"
  | "innerMorph"
  | "outerMorph"
  | "outerSync"
  | "before"
  | "after"
  | "prepend"
  | "append"
  | "upsert";

/**
 * A setting that follows the swap style, such as `swap:200ms`.
 *
 * @internal
 */
export type SwapModifier =
  | `${"swap" | "settle" | "scroll" | "scrollTarget" | "show" | "showTarget" | "target"}:${string}`
  | `${"transition" | "ignoreTitle" | "strip" | "swapEmpty"}:${boolean}${"" | ` ${string}`}`
  | `${"focusScroll" | "focus-scroll"}:${boolean}${"" | ` ${string}`}`;

/**
 * How htmx puts a response into the page: a style, modifiers, or a style and then modifiers.
 *
 * @example
 * ```ts
 * import type { Swap } from "@typelang/core/server";
 *
 * const swaps: Swap[] = ["outerHTML", "beforeend scroll:bottom", "transition:true"];
 * ```
 */
export type Swap = SwapStyle | SwapModifier | `${SwapStyle} ${SwapModifier}` | `upsert ${string}`;

/** Text, or an object that is written as JSON. A `js:` value needs `raw()`. */
export type HtmxJson = string | Html | { readonly [key: string]: unknown };

/** The attributes that htmx 4 passes down to descendants when `:inherited` follows the name. */
export type InheritableHtmxAttributes = {
  /** Turns links and forms into htmx requests. htmx 4 also takes settings, as in `swap:outerSync`. */
  "hx-boost"?: boolean | "true" | "false" | `${string}:${string}` | Html;
  /** Request settings, such as `timeout`. htmx 4. */
  "hx-config"?: HtmxJson;
  /** A question to ask before the request. */
  "hx-confirm"?: string | Html;
  /** htmx 4: the elements to disable during the request. htmx 2: turns htmx off in here. */
  "hx-disable"?: string | boolean;
  /** The encoding of the request body. */
  "hx-encoding"?: "multipart/form-data" | "application/x-www-form-urlencoded";
  /** Extra request headers. */
  "hx-headers"?: HtmxJson;
  /** Other elements whose values join the request. */
  "hx-include"?: string;
  /** The element that gets the class `htmx-request` during the request. */
  "hx-indicator"?: string;
  /** The method for `hx-action`. htmx 4. */
  "hx-method"?: HtmxMethod | Uppercase<HtmxMethod>;
  /** Content to show during the request. htmx 4, with its hx-pending extension. */
  "hx-pending"?: string;
  /** When to fetch ahead of the click. htmx 4, with its hx-preload extension. */
  "hx-preload"?: string | boolean;
  /** Asks for text before the request. htmx 2, or htmx 4 with its hx-prompt extension. */
  "hx-prompt"?: string;
  /** Adds a history entry, for the request's URL or the one given. */
  "hx-push-url"?: string | boolean;
  /** Replaces the current history entry, with the request's URL or the one given. */
  "hx-replace-url"?: string | boolean;
  /** The part of the response to swap in. */
  "hx-select"?: string;
  /** Parts of the response to swap in out of band. */
  "hx-select-oob"?: string;
  /** How the response goes into the target. */
  "hx-swap"?: Swap;
  /** How overlapping requests are ordered, as in `this:replace`. */
  "hx-sync"?: string;
  /** The element that receives the response. */
  "hx-target"?: string;
  /** Several elements that receive the response. htmx 4, with its hx-targets extension. */
  "hx-targets"?: string;
  /** The events that send the request. A `[filter]` is code, so it needs `raw()`. */
  "hx-trigger"?: string | Html;
  /** Validates the inputs before the request. */
  "hx-validate"?: boolean | "true" | "false";
  /** Extra request values. */
  "hx-vals"?: HtmxJson;
};

/** The methods that have an attribute of their own. `query` needs htmx 4. */
export type HtmxMethod = "get" | "post" | "put" | "patch" | "delete" | "query";

/** The attributes that apply to their own element only, or that only htmx 2 knows. */
export type OwnHtmxAttributes = {
  /** Sends a GET request to this URL. */
  "hx-get"?: string | Html;
  /** Sends a POST request to this URL. */
  "hx-post"?: string | Html;
  /** Sends a PUT request to this URL. */
  "hx-put"?: string | Html;
  /** Sends a PATCH request to this URL. */
  "hx-patch"?: string | Html;
  /** Sends a DELETE request to this URL. */
  "hx-delete"?: string | Html;
  /** Sends a QUERY request to this URL. htmx 4. */
  "hx-query"?: string | Html;
  /** Sends a request to this URL, with the method in `hx-method`. htmx 4. */
  "hx-action"?: string | Html;
  /** Swaps this element of a response in by its id, or at the selector after the colon. */
  "hx-swap-oob"?: boolean | "true" | Swap | `${SwapStyle}:${string}`;
  /** Keeps this element, found by its id, across swaps. */
  "hx-preserve"?: boolean | "true";
  /** Marks the element that history navigation restores. */
  "hx-history-elt"?: boolean | "true";
  /** `false` keeps this page out of the history cache. */
  "hx-history"?: boolean | "false";
  /** Turns htmx off in here. htmx 4. */
  "hx-ignore"?: boolean | "true";
  /** Leaves this element alone in a morph. htmx 4. */
  "hx-morph-skip"?: boolean | "true";
  /** Leaves this element's children alone in a morph. htmx 4. */
  "hx-morph-skip-children"?: boolean | "true";
  /** Opens an event stream from this URL. htmx 4, with its hx-sse extension. */
  "hx-sse:connect"?: string;
  /** The name of the event that ends the stream. htmx 4, with its hx-sse extension. */
  "hx-sse:close"?: string;
  /** Opens a WebSocket to this URL. htmx 4, with its hx-ws extension. */
  "hx-ws:connect"?: string;
  /** Sends this element's values over the WebSocket. htmx 4, with its hx-ws extension. */
  "hx-ws:send"?: string | boolean;
  /** The page's nonce. htmx 4, with its hx-csp extension. */
  "hx-nonce"?: string;
  /** How a response's `<head>` joins the page's. htmx 4, with its hx-head extension. */
  "hx-head"?: string;
  /** Event handlers, which are code. */
  "hx-on"?: Html;
  /** The elements to disable during the request. htmx 2. */
  "hx-disabled-elt"?: string;
  /** Attributes that descendants do not inherit. htmx 2. */
  "hx-disinherit"?: string;
  /** Attributes that descendants inherit. htmx 2. */
  "hx-inherit"?: string;
  /** The extensions to turn on in here. htmx 2. */
  "hx-ext"?: string;
  /** Which values to send. htmx 2. */
  "hx-params"?: string;
  /** Request settings, such as `timeout`. htmx 2. */
  "hx-request"?: HtmxJson;
};

/** Every `hx-*` attribute of htmx 4 and htmx 2. */
export type HtmxAttributes =
  & OwnHtmxAttributes
  & InheritableHtmxAttributes
  & {
    [
      Name in keyof InheritableHtmxAttributes as `${Name}:${
        | "inherited"
        | "append"
        | "inherited:append"}`
    ]?: InheritableHtmxAttributes[Name];
  }
  & { [Name in `hx-on:${EventName}`]?: Html }
  & { [Name in `hx-status:${string}`]?: string | Html };

/** The DOM events that have an `on*` and an `hx-on:*` attribute. */
export type EventName =
  | "abort"
  | "animationend"
  | "beforeinput"
  | "beforetoggle"
  | "blur"
  | "cancel"
  | "change"
  | "click"
  | "close"
  | "contextmenu"
  | "copy"
  | "cut"
  | "dblclick"
  | "drag"
  | "dragend"
  | "dragenter"
  | "dragleave"
  | "dragover"
  | "dragstart"
  | "drop"
  | "ended"
  | "error"
  | "focus"
  | "focusin"
  | "focusout"
  | "input"
  | "invalid"
  | "keydown"
  | "keyup"
  | "load"
  | "mousedown"
  | "mouseenter"
  | "mouseleave"
  | "mousemove"
  | "mouseout"
  | "mouseover"
  | "mouseup"
  | "paste"
  | "pause"
  | "play"
  | "pointerdown"
  | "pointermove"
  | "pointerup"
  | "reset"
  | "scroll"
  | "select"
  | "submit"
  | "toggle"
  | "touchend"
  | "touchstart"
  | "transitionend"
  | "wheel";
