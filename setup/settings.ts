/** Every setting of the site. Nothing else reads the environment. */

export interface Settings {
  readonly hostname: string;
  readonly port: number;
  readonly onDeploy: boolean;
  /** Where Deno KV is: a path or a URL. */
  readonly kv: string | undefined;
  readonly log: "text" | "json" | "off" | undefined;
  readonly trustedProxies: number;
  /** Requests a minute from one address. */
  readonly rateLimit: number;
  readonly corsOrigins: "*" | readonly string[];
  readonly weather: { readonly geocoding: string; readonly forecast: string };
}

/** What a value must be, in words, and its meaning, or undefined if it has none. */
type Format<T> = readonly [expected: string, parse: (text: string) => T | undefined];

const whole = (min: number, max: number): Format<number> => [
  `a whole number from ${min} to ${max}`,
  (text) => /^\d+$/.test(text) && +text >= min && +text <= max ? +text : undefined,
];

const HOSTNAME: Format<string> = [
  "a host name or an IP address, with no port",
  (text) => {
    const bare = text.replace(/^\[(.*)\]$/, "$1");
    return /^[\w.-]+$/.test(bare) || URL.canParse(`http://[${bare}]`) ? bare : undefined;
  },
];

const LOG: Format<Settings["log"]> = [
  "text, json or off",
  (text) => (["text", "json", "off"] as const).find((name) => name === text.toLowerCase()),
];

/** The demo shows visitors the URLs that it calls, so one may hold no password or key. */
function publicUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  const plain = url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname;
  return plain ? url : undefined;
}

const BASE_URL: Format<string> = [
  "an http or https URL with no credentials or query",
  (text) => publicUrl(text)?.href.replace(/\/+$/, ""),
];

const ORIGINS: Format<Settings["corsOrigins"]> = [
  "* or origins such as https://example.com, with commas between them",
  (text) => {
    if (text === "*") return text;
    const urls = text.split(",").map((each) => publicUrl(each.trim()));
    return urls.every((url) => url?.pathname === "/") ? urls.map((url) => url!.origin) : undefined;
  },
];

/** A variable that is empty counts as unset. A bad one throws, with its name. */
export function readSettings(env: (name: string) => string | undefined): Settings {
  const read = <T>(name: string, [expected, parse]: Format<T>): T | undefined => {
    const text = env(name)?.trim();
    if (!text) return undefined;
    const value = parse(text);
    if (value !== undefined) return value;
    throw new RangeError(`Cannot start: ${name} must be ${expected}, got ${JSON.stringify(text)}`);
  };
  const onDeploy = env("DENO_DEPLOY") === "true";
  return {
    hostname: read("HOST", HOSTNAME) ?? (onDeploy ? "0.0.0.0" : "127.0.0.1"),
    port: read("PORT", whole(0, 65_535)) ?? 8080,
    onDeploy,
    kv: env("TYPELANG_KV")?.trim() || undefined,
    log: read("TYPELANG_LOG", LOG),
    trustedProxies: read("TYPELANG_TRUSTED_PROXIES", whole(0, 10)) ?? 0,
    rateLimit: read("TYPELANG_RATE_LIMIT", whole(1, 1_000_000)) ?? 600,
    corsOrigins: read("TYPELANG_CORS_ORIGINS", ORIGINS) ?? "*",
    weather: {
      geocoding: read("TYPELANG_GEOCODING_URL", BASE_URL) ?? "https://geocoding-api.open-meteo.com",
      forecast: read("TYPELANG_FORECAST_URL", BASE_URL) ?? "https://api.open-meteo.com",
    },
  };
}
