/** One instance of an app. As a program it takes a Redis port or a KV file, and prints its own port. */
import { type Handler, seq } from "@typelang/core";
import { defineSession, rateLimit, session } from "@typelang/core/middleware";
import { type App, createApp, group, json, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { connect } from "./redis_server.ts";

export const LIMIT = 50;

export function instance(store: Handler<Store>): App {
  const Session = defineSession<{ user: string; cart: readonly string[] }>();
  const limited = (path: string, whenStoreFails: "refuse" | "allow") =>
    group(path, [rateLimit({ limit: LIMIT, windowMs: 600_000, whenStoreFails })], [
      route("GET /", () => text("admitted")),
    ]);
  const shown = () => seq().let(() => Session.get()).return((data) => json(data));
  return createApp({
    handlers: [store],
    routes: [
      limited("/strict", "refuse"),
      limited("/lenient", "allow"),
      group("/session", [session(Session)], [
        route("GET /", shown),
        route("PUT /:user", ({ params }) => seq().do(() => Session.login(params)).return(shown)),
        route("DELETE /", () => seq().do(() => Session.logout()).return(shown)),
        route(
          "POST /cart/:item",
          ({ params }) =>
            seq().do(() => Session.modify(({ cart = [] }) => ({ cart: [...cart, params.item] })))
              .return(shown),
        ),
      ]),
    ],
  });
}

if (import.meta.main) {
  const [kind, place] = Deno.args;
  const patient = { timeoutMs: 30_000 };
  const store = kind === "redis"
    ? Store.redis((await connect(Number(place))).client, patient)
    : Store.kv(await Deno.openKv(place), patient);
  instance(store).serve({
    hostname: "127.0.0.1",
    port: 0,
    onListen: (url) => console.log(`port ${new URL(url).port}.`),
  });
}
