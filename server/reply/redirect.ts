/** Sending a client elsewhere: https://www.rfc-editor.org/rfc/rfc9110#section-15.4 */
import { runsCode } from "../html/url.ts";
import type { HeaderValues } from "./header_list.ts";
import { draft } from "./makers.ts";
import type { Draft, Recipient, Reply } from "./reply.ts";

/** A percent sign that starts no escape, or a run of what a URI cannot hold. */
const NOT_IN_URI = /%(?![\da-f]{2})|[^\w\-.~:/?#[\]@!$&'()*+,;=%]+/gi;

/** Percent-encodes a URL for a header, keeping the escapes it has. */
export function encodeLocation(location: string | URL): string {
  return String(location).toWellFormed().replace(NOT_IN_URI, encodeURIComponent);
}

/** As `encodeLocation`, for an address that htmx follows by script, where a scheme can run code. */
export function navigable(location: string | URL): string {
  const address = encodeLocation(location);
  if (!runsCode(address, "iframe")) return address;
  throw new TypeError(
    `Cannot navigate to a ${address.split(":")[0]}: address: it would run as code`,
  );
}

/**
 * Sends the client elsewhere: with 302 after GET or HEAD and 303 after any other method, unless a
 * status is given. Never pass it an address that a visitor chose without checking it.
 *
 * ```ts
 * import { redirect, route } from "@typelang/core/server";
 *
 * const logOut = route("POST /logout", () => redirect("/login", { navigate: true }));
 * ```
 */
export function redirect(location: string | URL, options: {
  /** The default is 302 after GET or HEAD, and 303 after any other method. */
  readonly status?: 301 | 302 | 303 | 307 | 308;
  /** Headers to set. The default is none. */
  readonly headers?: HeaderValues;
  /**
   * Makes htmx load the address as a new page, where it would follow it and swap the result in. It
   * throws for an address that would run as code, such as `javascript:`.
   */
  readonly navigate?: boolean;
} = {}): Reply<never> {
  const { status, headers, navigate } = options;
  const address = navigate ? navigable(location) : encodeLocation(location);
  const adapt = (reply: Draft, { exchange }: Recipient) => {
    if (navigate && exchange.htmx.request && !exchange.htmx.historyRestore) {
      // htmx never sees a redirect's headers. It swaps nothing for a 204.
      return reply.withStatus(204).withHeaders({ "hx-redirect": address });
    }
    const located = reply.withHeaders({ location: address });
    const safe = exchange.method === "GET" || exchange.method === "HEAD";
    return safe || status !== undefined || reply.status !== 302 ? located : located.withStatus(303);
  };
  return draft(null, undefined, { status: status ?? 302, headers }).withExtras({ adapt });
}
