/**
 * Requests that another origin's page has made a browser send, with whatever cookies and login it
 * holds: https://w3c.github.io/webappsec-fetch-metadata/#sec-fetch-site-header
 */
import { isSafe, layersOf } from "../server/hooks.ts";
import { type Context, problem, type Reply } from "../server/mod.ts";

export const FOREIGN: Reply = problem(403, {
  detail: "The request came from a page of another origin.",
});

type Trust = (origin: string, context: Context) => boolean;

const trusts = new WeakMap<object, Trust>();

/** Says which other origins `layer` allows, to all the middleware of the routes that it is around. */
export function trusting<Layer extends object>(trust: Trust, layer: Layer): Layer {
  trusts.set(layer, trust);
  return layer;
}

export function isAboutOrigins(layer: object): boolean {
  return trusts.has(layer);
}

/** Whether the request may change something, and comes from another origin's page that `trust` refuses. */
export function isForged(context: Context, trust: Trust = isAllowedByApp): boolean {
  if (onlyReads(context) || isOwn(context)) return false;
  const origin = context.headers.get("origin");
  return origin === null || !trust(origin, context);
}

function isAllowedByApp(origin: string, context: Context): boolean {
  return layersOf(context).some((layer) => trusts.get(layer)?.(origin, context));
}

/** A WebSocket handshake is a GET, but carries cookies and is not subject to CORS. */
function onlyReads({ method, headers }: Context): boolean {
  // Unlike `get`, `has` makes Deno copy every header.
  return isSafe(method) && headers.get("upgrade") === null;
}

function isOwn(context: Context): boolean {
  const site = context.headers.get("sec-fetch-site");
  if (site !== null) return site === "same-origin" || site === "none";
  // Browsers send Fetch Metadata only to HTTPS and to localhost, and old ones never do.
  const origin = context.headers.get("origin");
  if (origin === null) return true;
  // Behind a proxy that ends TLS, the page is HTTPS while the request looks like HTTP.
  return origin === context.url.origin || origin === `https://${context.url.host}`;
}
