import type { App, Context } from "@typelang/core/server";
import { Site } from "../routes/demos/programs/chain.ts";

const SHOWN =
  /^(x-request-id|x-frame-options|access-control-allow-origin|ratelimit|www-authenticate|content-type)$/;

/** Calls the app with no socket, from the visitor's address and with their cookies. */
export const ownRequests = (app: App, context: Context) =>
  Site.handler({
    async get(path, token, { signal }) {
      const headers = new Headers({ cookie: context.headers.get("cookie") ?? "" });
      if (token !== null) headers.set("authorization", `Bearer ${token}`);
      const request = new Request(new URL(path, context.url), { headers, signal });
      const response = await app.fetch(request, { remoteAddr: { hostname: context.ip } });
      await response.body?.cancel();
      const shown = [...response.headers].filter(([name]) => SHOWN.test(name));
      return { status: response.status, headers: Object.fromEntries(shown) };
    },
  });
