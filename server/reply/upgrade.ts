/**
 * Once `Deno.upgradeWebSocket` has taken a request, any answer but a 101 stops the whole server.
 * This keeps that from happening when a route or a mounted handler makes the upgrade itself.
 */
import { SINCE_DENO_2_9 } from "../request/deno_version.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Draft } from "./reply.ts";

/** Deno 2.5 answers every upgrade with one immutable object, and accepts no other 101. */
const ACCEPTS_ANY_101 = SINCE_DENO_2_9;
let lastHandshake: Response | undefined;

/** Takes a 101 that a handler returned, and makes the request end in `answerUpgrade`. */
export function noteHandshake(exchange: Exchange, handshake: Response): void {
  exchange.expectUpgrade();
  if (!ACCEPTS_ANY_101 && exchange.upgraded) lastHandshake = handshake;
}

/** `response`, unless that would stop the server. A client refuses the bare 101 that replaces it. */
export function answerUpgrade(
  response: Response,
  exchange: Exchange,
): Response | Promise<Response> {
  if (response.status === 101 || !exchange.upgraded) return response;
  if (ACCEPTS_ANY_101) return new Response(null, { status: 101 });
  return lastHandshake ?? new Promise(() => {});
}

/** Adds what middleware set. Deno 2.5 has sent the handshake by now, and takes nothing more. */
export function withReplyHeaders(handshake: Response, { headers: list }: Draft): Response {
  try {
    const { headers } = handshake;
    if (list.includes("set-cookie")) headers.delete("set-cookie");
    for (let index = 0; index < list.length; index += 2) {
      headers[list[index] === "set-cookie" ? "append" : "set"](list[index], list[index + 1]);
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  return handshake;
}
