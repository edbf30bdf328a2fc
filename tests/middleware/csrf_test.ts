import { strictEqual as equal } from "node:assert/strict";
import { csrf } from "@typelang/core/middleware";
import { createApp, route, text } from "@typelang/core/server";
import { ask, listen } from "../support/wire.ts";

const SITE = "sec-fetch-site";
const foreign = { origin: "https://other.example", [SITE]: "cross-site" };

const CASES: Record<string, [method: string, headers: Record<string, string>, status: number]> = {
  "a client that is no browser": ["POST", {}, 200],
  "the site's own page": ["POST", { [SITE]: "same-origin", origin: "null" }, 200],
  "a reload by the visitor": ["POST", { [SITE]: "none" }, 200],
  "a link from elsewhere": ["GET", foreign, 200],
  "a trusted origin": ["POST", { ...foreign, origin: "https://shop.example" }, 200],
  "an old browser on the site": ["POST", { origin: "http://app.example" }, 200],
  "the same behind a TLS proxy": ["POST", { origin: "https://app.example" }, 200],
  "another site": ["POST", foreign, 403],
  "another site's DELETE": ["DELETE", foreign, 403],
  "another site with no Origin": ["POST", { [SITE]: "cross-site" }, 403],
  "a subdomain": ["POST", { [SITE]: "same-site", origin: "https://a.app.example" }, 403],
  "an old browser elsewhere": ["POST", { origin: "http://app.example.other.example" }, 403],
  "another port": ["POST", { origin: "http://app.example:81" }, 403],
  "a sandboxed frame": ["POST", { origin: "null" }, 403],
  "an HTTP page of an HTTPS site": [
    "POST",
    { origin: "http://app.example", "x-forwarded-proto": "https" },
    403,
  ],
  "another site's WebSocket": ["GET", { origin: foreign.origin, upgrade: "websocket" }, 403],
};

Deno.test("csrf refuses unsafe requests from other origins' pages, and only those", async () => {
  const app = createApp({
    routes: [route("ALL /", () => text("done"))],
    middleware: [csrf({ origins: ["https://shop.example"] })],
    trustedProxies: 1,
  });
  await using server = listen(app);
  for (const [name, [method, headers, status]] of Object.entries(CASES)) {
    const response = await ask(server, `${method} /`, { host: "app.example", ...headers });
    equal(response.status, status, name);
  }
});
