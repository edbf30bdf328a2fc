/** Every setting of the site. Nothing else reads the environment. */
import { Config, err, ok, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";

const whole = (min: number, max: number) =>
  Schema.Number.check(Schema.int(), Schema.min(min), Schema.max(max));

/** Text that `parse` gives a meaning to, or refuses with undefined. */
const parsed = <A>(to: Schema<A>, expected: string, parse: (text: string) => unknown) =>
  Schema.transformOrFail(Schema.Trimmed, to, (text) => {
    const value = parse(text);
    return value === undefined ? err(`Expected ${expected}`) : ok(value);
  });

const Hostname = parsed(Schema.String, "a host name or an IP address, with no port", (text) => {
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  return /^[\w.-]+$/.test(bare) || URL.canParse(`http://[${bare}]`) ? bare : undefined;
});

const LogFormat = Schema.transform(
  Schema.Trimmed,
  Schema.Literal("text", "json", "off"),
  (text) => text.toLowerCase(),
);

/** The demo shows visitors the URLs that it calls, so one may hold no password or key. */
function publicUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  const plain = url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname;
  return plain ? url : undefined;
}

const BaseUrl = parsed(
  Schema.String,
  "an http or https URL with no credentials or query",
  (text) => publicUrl(text)?.href.replace(/\/+$/, ""),
);

const Origins = parsed(
  Schema.Union(Schema.Literal("*"), Schema.Array(Schema.String)),
  "* or origins such as https://example.com, with commas between them",
  (text) => {
    if (text === "*") return text;
    const urls = text.split(",").map((each) => publicUrl(each.trim()));
    return urls.every((url) => url?.pathname === "/") ? urls.map((url) => url!.origin) : undefined;
  },
);

export const Variables = Schema.Struct({
  HOST: Schema.optional(Hostname),
  PORT: Schema.optional(whole(0, 65_535), { default: 8080 }),
  DENO_DEPLOY: Schema.optional(Schema.String),
  TYPELANG_KV: Schema.optional(Schema.transform(Schema.Trimmed, Schema.Secret, (text) => text)),
  /** The default is `json`, or `text` under `deno task dev`. */
  TYPELANG_LOG: Schema.optional(LogFormat),
  TYPELANG_TRUSTED_PROXIES: Schema.optional(whole(0, 10), { default: 0 }),
  /** Requests a minute from one address. Assets are not counted. */
  TYPELANG_RATE_LIMIT: Schema.optional(whole(1, 1_000_000), { default: 600 }),
  /** The origins that may read replies, never with cookies. */
  TYPELANG_CORS_ORIGINS: Schema.optional(Origins, { default: "*" }),
  /** The weather demo's search. Visitors can see it. */
  TYPELANG_GEOCODING_URL: Schema.optional(BaseUrl, {
    default: "https://geocoding-api.open-meteo.com",
  }),
  /** The weather demo's forecast. Visitors can see it. */
  TYPELANG_FORECAST_URL: Schema.optional(BaseUrl, { default: "https://api.open-meteo.com" }),
});

export function toSettings(env: typeof Variables.Type) {
  const onDeploy = env.DENO_DEPLOY === "true";
  return {
    hostname: env.HOST ?? (onDeploy ? "0.0.0.0" : "127.0.0.1"),
    port: env.PORT,
    onDeploy,
    /** Where Deno KV is: a path, or a URL, which may hold a password. */
    kv: env.TYPELANG_KV,
    log: env.TYPELANG_LOG,
    trustedProxies: env.TYPELANG_TRUSTED_PROXIES,
    /** Requests a minute from one address. */
    rateLimit: env.TYPELANG_RATE_LIMIT,
    corsOrigins: env.TYPELANG_CORS_ORIGINS,
    weather: { geocoding: env.TYPELANG_GEOCODING_URL, forecast: env.TYPELANG_FORECAST_URL },
  } as const;
}

export type Settings = ReturnType<typeof toSettings>;

export const readSettings = seq().then(() => Config.read(Variables)).return(toSettings);
