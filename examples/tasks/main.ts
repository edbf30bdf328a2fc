/** Opens the data, gives the app its live handlers and serves it. */
import { createApp } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { app } from "./app.ts";
import { openDatabase } from "./live/database.ts";
import { liveHandlers } from "./live/handlers.ts";

function setting(name: string, otherwise: number, most: number): number {
  const written = Deno.env.get(name) || `${otherwise}`;
  if (/^\d+$/.test(written) && Number(written) <= most) return Number(written);
  throw new RangeError(`Cannot start: ${name} must be from 0 to ${most}, got "${written}"`);
}

const port = setting("PORT", 8000, 65_535);
const trustedProxies = setting("TRUSTED_PROXIES", 0, 10);

Deno.mkdirSync("data", { recursive: true, mode: 0o700 });
using database = openDatabase("data/tasks.db");
using kv = await Deno.openKv("data/sessions.db");

const handlers = liveHandlers(database, Store.kv(kv));
await createApp({ ...app, handlers, trustedProxies }).serve({ port }).finished;
