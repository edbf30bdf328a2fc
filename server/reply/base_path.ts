/** Keeping the addresses in a reply's headers inside an app that has a base path. */
import type { Match, RequestSettings } from "../request/exchange.ts";
import { isUnder } from "../request/path.ts";
import type { Draft } from "./reply.ts";

/** Every app has one, though `request/` comes before it and cannot name its type. */
interface Routed {
  readonly router: {
    methods(path: string): readonly string[];
    find(method: string, path: string, captures: string[]): Match | undefined;
  };
}

const ADDRESSES = ["location", "hx-redirect", "hx-location", "hx-push-url", "hx-replace-url"];

/** A header's own path, or the one in the JSON of `HX-Location`. Two slashes start a host. */
const PATH = /^(|\{.*?"path"\s*:\s*")(\/(?![/\\])[^"]*)/;

/** An address that has the base already, as those from `href` do, stays as it is. */
export function withBasePath(reply: Draft, app: RequestSettings): Draft {
  for (const name of ADDRESSES) {
    const given = reply.header(name);
    const based = given?.replace(
      PATH,
      (all, before, path) => hasBase(path, app) ? all : before + app.basePath + path,
    );
    if (based !== undefined && based !== given) reply = reply.withHeaders({ [name]: based });
  }
  return reply;
}

/**
 * Under the base `/shop`, `/shop/cart` is the route `/cart` with its base, or the route `/shop/cart`
 * without. It is the second when the app has that route, and at most a catch-all for the first.
 */
function hasBase(address: string, app: RequestSettings): boolean {
  const { basePath, router } = app as RequestSettings & Routed;
  if (!isUnder(basePath, address)) return false;
  const patternAt = (path: string) =>
    router.find(router.methods(path)[0] ?? "GET", path, [])?.pattern.path;
  const path = address.replace(/[?#].*/, "");
  const whole = patternAt(path);
  if (whole === undefined || !isUnder(basePath, encodeURI(whole))) return true;
  return patternAt(path.slice(basePath.length) || "/")?.startsWith("/*") === false;
}
