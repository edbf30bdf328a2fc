/** Small pieces that tests of the server share. */
import { type Exit, type Program, Resource } from "@typelang/core";
import { type App, middleware } from "@typelang/core/server";

/** Asks `app` with no socket, by a line such as `GET /a`. */
export function call(
  app: App,
  line: string,
  headers: HeadersInit = {},
  init: RequestInit = {},
): Promise<Response> {
  const [method, path] = line.split(" ");
  return app.fetch(new Request(`http://localhost${path}`, { method, headers, ...init }));
}

/** The status and the body, as in `200 Hello`. */
export async function answer(...request: Parameters<typeof call>): Promise<string> {
  const response = await call(...request);
  return `${response.status} ${await response.text()}`;
}

/** A resource that writes `open name` and `close name Exit` to `log`. */
export function tracked(log: string[], name: string): Program<unknown> {
  return Resource.acquire(
    () => log.push(`open ${name}`),
    (_, exit: Exit) => log.push(`close ${name} ${exit.tag}`),
  );
}

/** Spread `options` into `createApp` to collect the messages of its defects. */
export function defects(): { seen: string[]; options: { onDefect(error: unknown): void } } {
  const seen: string[] = [];
  return { seen, options: { onDefect: (error) => void seen.push((error as Error).message) } };
}

/** A step with a bug in it. */
export function crash(message = "crashed"): never {
  throw new Error(message);
}

/** What htmx 4 sends when it wants a fragment. */
export const PARTIAL = { "hx-request": "true", "hx-request-type": "partial" };

/** The headers of a WebSocket handshake. */
export const HANDSHAKE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": "dGhlIHNhbXBsZSBub25jZQ==",
};

/** An `auth` that lets anybody in. */
export const everyone = middleware((_, next) => next);
