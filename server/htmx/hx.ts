/** What a response can tell htmx. */
import { unicodeEscape } from "../../runtime/support.ts";
import { toJson } from "../reply/json.ts";
import type { Html } from "../html/html.ts";
import type { Swap } from "../html/htmx_attributes.ts";
import type { Exchange } from "../request/exchange.ts";
import { encodeLocation, navigable } from "../reply/redirect.ts";
import { selector } from "../reply/for_htmx.ts";
import { HTML, html } from "../reply/makers.ts";
import { Draft, type Reply } from "../reply/reply.ts";
import { safeDetail } from "./event_detail.ts";
import { asOutOfBand, asPartial, type Update } from "./updates.ts";

/** @internal */
export interface HxOptions {
  /**
   * Events to fire on the element that asked: names, or names with their details. A CSS selector in
   * a detail's `target` fires the event there. Any other value arrives as `_target`. A true
   * `cancelled`, for which htmx would drop the event, arrives as `_cancelled`. Events from several
   * calls add up.
   */
  readonly trigger?: string | readonly string[] | Readonly<Record<string, unknown>>;
  /** A CSS selector for where the reply goes, in place of `hx-target`. */
  readonly retarget?: string;
  /** How it goes there, in place of `hx-swap`. */
  readonly reswap?: Swap;
  /** A CSS selector for the part of the reply to use, in place of `hx-select`. */
  readonly reselect?: string;
  /** An address to add to the history, or `false` to add none. */
  readonly pushUrl?: string | URL | false;
  /** An address to replace the current one, or `false` to keep it. */
  readonly replaceUrl?: string | URL | false;
  /** Reloads the page. */
  readonly refresh?: boolean;
  /** Has htmx fetch another address, as a boosted link would, and ignore this reply's body. */
  readonly location?: string | {
    readonly path: string;
    readonly target?: string;
    readonly swap?: Swap;
    readonly select?: string;
  };
  /**
   * Changes to other parts of the page, sent only with a fragment. With no other content, the
   * request's own target is left as it is. To remove it, add `reswap: "delete"`. htmx 4 gets each
   * update as an `<hx-partial>`, and htmx 2 as `hx-swap-oob`.
   */
  readonly updates?: readonly Update[];
}

/**
 * Adds instructions for htmx to a reply. Other clients ignore them, so one route serves both.
 *
 * ```tsx
 * import { hx, route } from "@typelang/core/server";
 *
 * const add = route("POST /cart", () =>
 *   hx(<p>Added.</p>, {
 *     trigger: { toast: { text: "Crème brûlée" } },
 *     updates: [{ target: "#cart-count", content: 3 }],
 *   }));
 * ```
 */
export function hx<Data = Html>(reply: Reply<Data> | Html, options: HxOptions): Reply<Data> {
  const { trigger, pushUrl, replaceUrl, location, updates = [] } = options;
  const given = reply instanceof Draft ? reply : html(reply as Html) as Draft;
  const told = given.withHeaders({
    "hx-trigger": trigger &&
      asciiJson({ ...events(given.header("hx-trigger")), ...events(trigger) }),
    "hx-retarget": selector(options.retarget),
    "hx-reswap": options.reswap,
    "hx-reselect": selector(options.reselect),
    "hx-push-url": pushUrl === undefined ? undefined : encodeLocation(pushUrl || "false"),
    "hx-replace-url": replaceUrl === undefined ? undefined : encodeLocation(replaceUrl || "false"),
    "hx-refresh": options.refresh ? "true" : undefined,
    "hx-location": location && asciiJson(
      typeof location === "string"
        ? { path: navigable(location) }
        : { ...location, path: navigable(location.path) },
    ),
  });
  if (updates.length === 0) return told;
  const { adapt = (reply) => reply } = told.extras;
  return told.withExtras({
    adapt: (reply, to) => withUpdates(adapt(reply, to), updates, to.exchange),
  });
}

function withUpdates(reply: Draft, updates: readonly Update[], exchange: Exchange): Draft {
  const blank = reply.body === null && reply.extras.source === undefined;
  if (!exchange.htmx.partial) return reply;
  // Text and JSON have been escaped by now.
  if (!blank && typeof reply.body !== "string") {
    throw new TypeError("Cannot add updates to bytes or a Response: use JSX, text() or json()");
  }
  const modern = exchange.headers.has("hx-request-type");
  const body = `${reply.body ?? ""}${updates.map(modern ? asPartial : asOutOfBand).join("")}`;
  const updated = reply.withBody(body, HTML).withStatus(reply.status === 204 ? 200 : reply.status);
  // htmx 4 leaves the target alone when only updates come. htmx 2 would empty it.
  const clears = !modern && !reply.body && reply.header("hx-reswap") === null;
  return clears ? updated.withHeaders({ "hx-reswap": "none" }) : updated;
}

/** Takes a header's value too, so that a middleware's events join the route's. */
function events(given: HxOptions["trigger"] | null): Record<string, unknown> {
  if (typeof given === "string") {
    return given[0] === "{" ? JSON.parse(given) : events(given.split(","));
  }
  const entries = Array.isArray(given)
    ? given.map((name) => [name.trim(), {}])
    : Object.entries(given ?? {}).map(([name, detail]) => [name, safeDetail(detail ?? {})]);
  return Object.fromEntries(entries);
}

/** Browsers read a header as Latin-1, so anything else would arrive garbled. */
function asciiJson(value: unknown): string {
  return toJson(value).replace(/[^\x20-\x7e]/g, unicodeEscape);
}
