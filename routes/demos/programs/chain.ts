import { Console, defineInterface, op, par, seq, State } from "@typelang/core";
import { bearerAuth, rateLimit } from "@typelang/core/middleware";
import { group, route, text } from "@typelang/core/server";
import { visitorOf } from "../../visitor.ts";

export const TOKEN = "open-sesame";

export const vault = route("GET /vault", () => text("The vault is open."));

export const guarded = group("/demos/middleware", [
  rateLimit({ name: "demo", limit: 5, windowMs: 10_000, key: visitorOf }),
  bearerAuth({ token: TOKEN, realm: "demo" }),
], [vault]);

export type Answer = {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | undefined>>;
};

/** Sends a request through this site's own middleware, as the visitor. */
export const Site = defineInterface("Site", {
  get: op<(path: string, token: string | null) => Answer>({ kind: "read" }),
});

export type Statuses = readonly number[];

const knock = (token: string | null) =>
  seq()
    .let(() => Site.get(vault.href(), token))
    .tap(({ status }) => Console.log(`the vault said ${status}`))
    .tap(({ status }) => State.modify((all: Statuses) => [...all, status]))
    .value();

export const knockTimes = (times: number, token: string | null) =>
  par.map(Array.from({ length: times }), () => knock(token), {
    concurrency: 1,
  });
