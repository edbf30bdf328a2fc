import { Async, defer, Exception, pipe, type Program } from "../runtime/mod.ts";
import { countInRange, digest } from "../runtime/support.ts";
import { asBookkeeping, type Refusing } from "../server/hooks.ts";
import { type Context, type Middleware, middleware, problem, type Reply } from "../server/mod.ts";
import { Store, type StoreUnavailable } from "../storage/store/mod.ts";

/** @internal */
export interface RateLimitOptions<R> {
  /** How many requests a client may make in one window. */
  readonly limit: number;
  /** How long a window lasts. It opens with the client's first request. */
  readonly windowMs: number;
  /** Who is counted, such as an account. With no key, or an empty one, the address is. */
  readonly key?: (
    context: Context,
  ) => string | null | undefined | Program<string | null | undefined, R>;
  /**
   * Names it in headers and in the store. Limiters of one name and window share their counts. The
   * default is like `300-in-60s`. Unnamed limiters with equal settings are told apart by their
   * order in the app, so to share a count between two groups, list the same limiter in both.
   */
  readonly name?: string;
  /** How many leading bits of an IPv6 address make one client. The default is 64. */
  readonly ipv6Prefix?: number;
  /** What a request gets while the store is unavailable. The default, `refuse`, is a 503. */
  readonly whenStoreFails?: "refuse" | "allow";
}

/**
 * Answers 429 to a client that is over its limit. The counts are in the `Store`, so instances that
 * share one enforce one limit.
 *
 * Every counted reply has the headers of the IETF's draft, with an item for each limiter. With 299
 * requests left for the next 60 seconds, `RateLimit-Policy` is `"300-in-60s";q=300;w=60` and
 * `RateLimit` is `"300-in-60s";r=299;t=60`.
 *
 * ```ts
 * import { rateLimit } from "@typelang/core/middleware";
 * import { createApp, route, text } from "@typelang/core/server";
 *
 * export default createApp({
 *   routes: [route("GET /", () => text("Hello"))],
 *   middleware: [rateLimit({ limit: 300, windowMs: 60_000 })],
 * });
 * ```
 */
export function rateLimit<R = never>(
  options: RateLimitOptions<R>,
): Middleware<never, NoInfer<R> | Store | Async | Exception<StoreUnavailable>> & Refusing {
  const { limit, windowMs, key, name, ipv6Prefix = 64, whenStoreFails = "refuse" } = options;
  const demand = (holds: boolean, rule: string, value: unknown) => {
    if (!holds) throw new RangeError(`Cannot make a rate limit: ${rule}, got ${value}`);
  };
  countInRange("make a rate limit", "limit", limit, 1, 1e14);
  countInRange("make a rate limit", "windowMs", windowMs, 1, 1e13);
  countInRange("make a rate limit", "ipv6Prefix", ipv6Prefix, 1, 128);
  demand(/^[\w.-]{1,64}$/.test(name ?? "-"), "name must be 1 to 64 of A-Z a-z 0-9 _ . -", name);
  demand(
    /^(refuse|allow)$/.test(whenStoreFails),
    "whenStoreFails is refuse or allow",
    whenStoreFails,
  );

  const id = name ?? `${limit}-in-${windowMs / 1000}s`;
  return middleware(
    { id, errorStatuses: [429, 503] },
    function* (context, next, numbered) {
      const policy = name ?? numbered;
      const own = key && (yield* defer(() => key(context) as Program<string | undefined>));
      // A key may be a secret, and of any length.
      const client = own
        ? yield* Async.compute(() => Promise.resolve(digest(own)))
        : network(context.ip, ipv6Prefix);
      const counting = asBookkeeping(
        Store.increment(`rate:${policy}:${windowMs}:${client}`, { ttlMs: windowMs }),
      );
      const used = yield* whenStoreFails === "allow"
        ? pipe(counting, Exception.catchAll(() => undefined))
        : counting;
      if (used === undefined) return yield* next;

      const wait = Math.max(1, Math.ceil(Math.min(used.ttlMs, windowMs) / 1000));
      const reply: Reply = used.count <= limit ? yield* next : problem(429, {
        detail: `Try again in ${wait} ${wait === 1 ? "second" : "seconds"}.`,
        headers: { "retry-after": `${wait}` },
      });
      // https://datatracker.ietf.org/doc/draft-ietf-httpapi-ratelimit-headers/
      const listed = (header: string, item: string) => {
        const inner = reply.header(header);
        return [header, `"${policy}";${item}${inner === null ? "" : `, ${inner}`}`] as const;
      };
      return reply.withHeaders([
        listed("ratelimit-policy", `q=${limit};w=${Math.ceil(windowMs / 1000)}`),
        listed("ratelimit", `r=${Math.max(0, limit - used.count)};t=${wait}`),
      ]);
    },
  );
}

/** One subscriber has a whole IPv6 prefix. Requests with no address are all one client. */
function network(ip = "unknown", bits: number): string {
  if (!ip.includes(":")) return ip;
  const [head, tail = []] = ip.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  const address = BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`);
  return `${(address >> BigInt(128 - bits)).toString(16)}/${bits}`;
}
