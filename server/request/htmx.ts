/** What htmx 2 and htmx 4 say about a request. */

/** The htmx headers of a request. The reply gets `Vary` for those that were read. */
export interface HtmxRequest {
  /** Whether htmx sent the request. */
  readonly request: boolean;
  /** Whether a fragment is wanted. Boosted links and history restores want the whole page. */
  readonly partial: boolean;
  /** Whether it comes from a link or form under `hx-boost`. */
  readonly boosted: boolean;
  /** Whether the visitor went back or forward to this page. */
  readonly historyRestore: boolean;
  /** The id of the element that the response goes into. */
  readonly target: string | undefined;
  /** The id of the element that sent the request. */
  readonly source: string | undefined;
  /** The address in the browser. The client wrote it, so trust it no more than a form field. */
  readonly currentUrl: string | undefined;
}

export const HTMX_VARY = "HX-Request, HX-Request-Type, HX-Boosted, HX-History-Restore-Request";

/** Whether a fragment is wanted. For a browser's own request, one header says that it is not. */
export function wantsFragment(headers: Headers): boolean {
  return headers.get("hx-request") === "true" && headers.get("hx-request-type") !== "full" &&
    headers.get("hx-boosted") !== "true" && headers.get("hx-history-restore-request") !== "true";
}

/**
 * Whether htmx 4 wants the page only to take a part of it with `hx-select`. Its other reasons are a
 * boosted link, a history restore and a target that is the body.
 */
export function selectsFromPage(headers: Headers): boolean {
  return headers.get("hx-request-type") === "full" && headers.get("hx-request") === "true" &&
    headers.get("hx-boosted") !== "true" &&
    !/^body(?:#|$)/.test(headers.get("hx-target") ?? "body");
}

/** `vary` is told of each further header that the reply may come to depend on. */
export function readHtmx(headers: Headers, vary: (name: string) => void): HtmxRequest {
  const type = headers.get("hx-request-type");
  const boosted = headers.get("hx-boosted") === "true";
  const historyRestore = headers.get("hx-history-restore-request") === "true";
  const request = historyRestore || headers.get("hx-request") === "true";
  // htmx 4, which alone sends a type, writes an element as `tag#id`; htmx 2 writes the bare id.
  const id = (name: string) => {
    const value = headers.get(name);
    if (value === null || type === null) return value ?? undefined;
    return value.includes("#") ? decoded(value.slice(value.indexOf("#") + 1)) : undefined;
  };
  const said: HtmxRequest = {
    request,
    partial: wantsFragment(headers),
    boosted,
    historyRestore,
    target: id("hx-target"),
    source: id(type === null ? "hx-trigger" : "hx-source"),
    currentUrl: headers.get("hx-current-url") ?? undefined,
  };
  if (!request) return said;
  return {
    ...said,
    get target() {
      vary("HX-Target");
      return said.target;
    },
    get source() {
      vary("HX-Source, HX-Trigger");
      return said.source;
    },
    get currentUrl() {
      vary("HX-Current-URL");
      return said.currentUrl;
    },
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
