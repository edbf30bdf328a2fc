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

/** Until it has the response, Deno closes a request only to upgrade it. */
export function wasUpgraded(request: Request): boolean {
  try {
    void request.body;
    return false;
  } catch {
    return true;
  }
}

/** Makes the request end in `answerUpgrade`. `handshake` is a 101 that a handler returned. */
export function noteUpgrade(exchange: Exchange, handshake?: Response): void {
  const computed = exchange.computed ??= {};
  computed.upgrade = true;
  if (!wasUpgraded(exchange.request)) return;
  if (handshake !== undefined && !ACCEPTS_ANY_101) lastHandshake = handshake;
  // Unless they were copied in time these are gone, and middleware that asks must not throw.
  computed.headers ??= new Headers();
  computed.ip ??= { address: undefined };
}

/** `response`, unless that would stop the server. A client refuses the bare 101 that replaces it. */
export function answerUpgrade(response: Response, request: Request): Response | Promise<Response> {
  if (response.status === 101 || !wasUpgraded(request)) return response;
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
