import { Schema } from "@typelang/core/schema";

const whole = (max: number) => Schema.Number.check(Schema.int(), Schema.min(0), Schema.max(max));

/** Each field is an environment variable. */
export const Settings = Schema.Struct({
  HOST: Schema.optional(Schema.String),
  PORT: Schema.optional(whole(65_535), { default: 8000 }),
  TRUSTED_PROXIES: Schema.optional(whole(10), { default: 0 }),
  DATABASE_URL: Schema.optional(Schema.Secret),
  DENO_DEPLOY: Schema.optional(Schema.Boolean, { default: false }),
});
