/** Keeping the addresses in a reply's headers inside an app that has a base path. */
import { isUnder } from "../request/path.ts";
import type { Draft } from "./reply.ts";

const ADDRESSES = ["location", "hx-redirect", "hx-location", "hx-push-url", "hx-replace-url"];

/** A header's own path, or the one in the JSON of `HX-Location`. Two slashes start a host. */
const PATH = /^(|\{.*?"path"\s*:\s*")(\/(?![/\\])[^"]*)/;

/** An address that has the base already, as those from `href` do, stays as it is. */
export function withBasePath(reply: Draft, base: string): Draft {
  for (const name of ADDRESSES) {
    const given = reply.header(name);
    const based = given?.replace(
      PATH,
      (all, before, path) => isUnder(base, path) ? all : before + base + path,
    );
    if (based !== undefined && based !== given) reply = reply.withHeaders({ [name]: based });
  }
  return reply;
}
