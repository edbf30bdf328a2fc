/** Whether a request may become a WebSocket: https://www.rfc-editor.org/rfc/rfc6455#section-4.2.1 */
import type { Exchange } from "../request/exchange.ts";
import { problem } from "../reply/problem.ts";
import type { Reply } from "../reply/reply.ts";

export function tokens(header: string | null): string[] {
  return header?.split(",").map((token) => token.trim()) ?? [];
}

/** The reply that refuses the request, or undefined if it is a handshake from an allowed page. */
export function refuseHandshake(
  exchange: Exchange,
  origins: readonly string[],
): Reply<never> | undefined {
  const { headers } = exchange;
  const has = (name: string, token: string) =>
    tokens(headers.get(name)).some((each) => each.toLowerCase() === token);
  if (exchange.method !== "GET" || !has("upgrade", "websocket") || !has("connection", "upgrade")) {
    const detail = "This address takes only WebSocket connections.";
    return problem(426, { detail, headers: { upgrade: "websocket" } });
  }
  if (headers.get("sec-websocket-version") !== "13") {
    const detail = "The WebSocket version must be 13.";
    return problem(426, {
      detail,
      headers: { upgrade: "websocket", "sec-websocket-version": "13" },
    });
  }
  if (!/^[a-z\d+/]{22}==$/i.test(headers.get("sec-websocket-key") ?? "")) {
    return problem(400, { detail: "Sec-WebSocket-Key must be 16 bytes in base64." });
  }
  // Browsers send cookies with a handshake from any page, and always say which page it was.
  const origin = headers.get("origin");
  if (origin === null || origins.includes("*") || origins.includes(origin)) return;
  // A proxy that is not trusted hides that the site is HTTPS, so its HTTPS twin counts as itself.
  const own = exchange.url;
  if (origin === own.origin || origin === `https://${own.host}`) return;
  return problem(403, { detail: "Pages of another origin may not open this socket." });
}

export function checkOrigins(origins: readonly string[]): readonly string[] {
  const odd = origins.find((origin) => origin !== "*" && URL.parse(origin)?.origin !== origin);
  if (odd === undefined) return origins;
  throw new TypeError(
    `Cannot allow ${JSON.stringify(odd)} to open a socket: write an origin as https://example.com`,
  );
}
