import { Async, fn, type Program } from "../runtime/mod.ts";
import { nodeCrypto } from "../runtime/support.ts";
import { computation } from "../server/hooks.ts";
import type { CookieOptions, Cookies, Reply } from "../server/mod.ts";
import { isSecret } from "./auth/gate.ts";

/** @internal */
export interface SignedCookies {
  /** Yields the value, or undefined if the cookie is missing, altered, renamed or past its `maxAge`. */
  read(cookies: Cookies, name: string): Program<string | undefined, Async>;
  /** Yields the reply with the cookie, signed by the first secret. */
  write<Data>(
    reply: Reply<Data>,
    name: string,
    value: string,
    options?: CookieOptions,
  ): Program<Reply<Data>, Async>;
}

const SHORTEST_SECRET = 32;

/** Version 1 is `1.DEADLINE.VALUE.SIGNATURE`. The deadline is in seconds since 1970, or empty. */
const SIGNED = /^(1\.(\d*)\.(.*))\.([\w-]{43})$/s;

function sign(key: string, name: string, signed: string): string {
  return nodeCrypto().createHmac("sha256", key).update(`${name}=${signed}`).digest("base64url");
}

/**
 * Cookies that a client can read but not change. To rotate, put a new secret first, and drop the old
 * one when its cookies have expired.
 *
 * With several instances, first deploy `[old, new]`, so that all can verify the new secret before
 * any signs with it. The deadline and the signature count towards a cookie's size, and a cookie in
 * another version of the format reads as undefined. A recording holds no secret or signature, but
 * it does hold verified values, unless they are named like secrets.
 *
 * ```ts
 * import { signedCookies } from "@typelang/core/middleware";
 * import { route, text } from "@typelang/core/server";
 *
 * const signed = signedCookies({ secrets: [crypto.randomUUID()] });
 * const start = route("POST /trial", () => signed.write(text("Enjoy"), "plan", "trial", { maxAge: 600 }));
 * ```
 */
export function signedCookies(
  { secrets }: {
    /** The first signs, and any verifies. One that is missing or under 32 characters stops start-up. */
    readonly secrets: readonly (string | undefined)[];
  },
): SignedCookies {
  const refuse = (reason: string) => new TypeError(`Cannot sign cookies: ${reason}`);
  if (!Array.isArray(secrets) || secrets.length === 0) {
    throw refuse("secrets must list at least one");
  }
  const keys = secrets.map((secret, index) => {
    if (typeof secret !== "string" || secret.length < SHORTEST_SECRET) {
      throw refuse(`secrets[${index}] is missing, or under ${SHORTEST_SECRET} characters`);
    }
    return secret;
  });

  const verify = (name: string, cookie: string, now: number) => {
    const [whole, signed, deadline, value, signature] = SIGNED.exec(cookie) ?? [];
    if (whole === undefined || deadline !== "" && Number(deadline) * 1000 <= now) return undefined;
    return keys.some((key) => isSecret(signature, sign(key, name, signed))) ? value : undefined;
  };

  // The cookie is read and made only inside `Async.compute`, so a recording replays with it redacted.
  return {
    read: fn(function* (cookies: Cookies, name: string) {
      const cookie = cookies.get(name);
      if (cookie === undefined) return undefined;
      const now = yield* Async.now();
      return yield* computation(() => verify(name, cookie, now), name);
    }),
    write: fn(
      function* <Data>(
        reply: Reply<Data>,
        name: string,
        value: string,
        options: CookieOptions = {},
      ) {
        const { maxAge } = options;
        const deadline = maxAge === undefined
          ? ""
          : Math.max(0, Math.ceil((yield* Async.now()) / 1000 + maxAge));
        const signed = `1.${deadline}.${value}`;
        const { token } = yield* computation(() => ({
          token: `${signed}.${sign(keys[0], name, signed)}`,
        }));
        return reply.withCookie(name, token, options);
      },
    ),
  };
}
