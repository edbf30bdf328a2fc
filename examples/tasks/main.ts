/** Reads the settings, gives the app its live handlers and serves it. */
import { Config, stack } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { site } from "./app.ts";
import { scryptHashes } from "./live/hashes.ts";
import { onSqlite } from "./live/sqlite.ts";

const upTo = (most: number) => Schema.Number.check(Schema.int(), Schema.min(0), Schema.max(most));

const Settings = Schema.Struct({
  PORT: Schema.optional(upTo(65_535), { default: 8000 }),
  TRUSTED_PROXIES: Schema.optional(upTo(10), { default: 0 }),
  DATABASE_URL: Schema.optional(Schema.Secret),
});
const settings = await stack(Config.live()).run(Config.read(Settings));

const storage = settings.DATABASE_URL
  ? (await import("./live/postgres.ts")).onPostgres(settings.DATABASE_URL)
  : onSqlite("data");

export const app = createApp({
  ...site,
  handlers: [...storage, scryptHashes],
  trustedProxies: settings.TRUSTED_PROXIES,
});

if (import.meta.main) await app.serve({ port: settings.PORT }).finished;
