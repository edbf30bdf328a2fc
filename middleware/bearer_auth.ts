/** https://www.rfc-editor.org/rfc/rfc6750 */
import { seq } from "../runtime/mod.ts";
import type { Refusing } from "../server/hooks.ts";
import { type Context, type Middleware, middleware, problem } from "../server/mod.ts";
import {
  admit,
  type Anyone,
  type Authentication,
  challenge,
  confidential,
  type Identifying,
  isSecret,
} from "./auth/gate.ts";
import { Identity } from "./auth/identity.ts";

const DESCRIPTION = {
  security: { name: "bearer", scheme: { type: "http", scheme: "bearer" } },
  errorStatuses: [401],
};

/**
 * Lets in requests whose `Authorization` header has a fixed token, and answers others with 401. A
 * shared secret names nobody, so this provides no `Identity`. The token is compared in constant
 * time.
 *
 * ```ts
 * import { bearerAuth } from "@typelang/core/middleware";
 *
 * const whileRotating = bearerAuth({ token: ["the-new-token", "the-old-token"] });
 * ```
 */
export function bearerAuth(options: {
  /** The secret, or several. One that is empty or undefined stops start-up. */
  readonly token: string | undefined | readonly (string | undefined)[];
  /** Sent in `WWW-Authenticate`. The default is `restricted`. */
  readonly realm?: string;
}): Middleware & Refusing;
/**
 * Lets in requests for whose token `verify` yields a caller, who becomes their `Identity`. What
 * `verify` needs, the app must provide.
 *
 * ```ts
 * import { defineInterface, op } from "@typelang/core";
 * import { bearerAuth } from "@typelang/core/middleware";
 *
 * const Keys = defineInterface("Keys", { owner: op<(key: string) => { id: number } | undefined>() });
 * const auth = bearerAuth({ verify: (token) => Keys.owner(token) });
 * ```
 */
export function bearerAuth<T extends Anyone>(options: {
  /** Yields the caller. Anything falsy refuses the request. */
  readonly verify: (token: string, context: Context) => Identifying<T>;
  /** Sent in `WWW-Authenticate`. The default is `restricted`. */
  readonly realm?: string;
}): Authentication<T>;
export function bearerAuth({ token, verify, realm }: {
  readonly token?: string | readonly (string | undefined)[];
  readonly verify?: (token: string, context: Context) => unknown;
  readonly realm?: string;
}): Middleware<unknown, unknown> {
  const asked = challenge("Bearer", realm);
  const missing = problem(401, {
    detail: "A bearer token is required.",
    headers: { "www-authenticate": asked },
  });
  const invalid = problem(401, {
    detail: "The bearer token is not valid.",
    headers: { "www-authenticate": `${asked}, error="invalid_token"` },
  });
  const refuse = (context: Context) =>
    seq()
      .then(() => confidential(() => tokenOf(context) !== ""))
      .return((given) => given ? invalid : missing);

  if (verify === undefined) {
    const secrets = checkTokens([token].flat());
    return middleware(DESCRIPTION, (context, next) =>
      seq()
        .then(() => confidential(() => isAmong(tokenOf(context), secrets)))
        .return((known) => known ? next : refuse(context)));
  }
  if (token !== undefined) {
    throw new TypeError("Cannot set up Bearer auth: it has token and verify");
  }
  return middleware({ ...DESCRIPTION, provides: Identity.spec() }, (context, next) => {
    const identify = () => {
      const given = tokenOf(context);
      return given === "" ? undefined : verify(given, context);
    };
    return admit(identify, next, () => refuse(context));
  });
}

const SCHEME = /^bearer /i;

/** Empty when the request has none. */
function tokenOf({ headers }: Context): string {
  const value = headers.get("authorization");
  return value !== null && SCHEME.test(value) ? value.slice("bearer ".length).trimStart() : "";
}

/** Tries every secret, so timing does not tell which one matched. */
function isAmong(given: string, secrets: readonly string[]): boolean {
  let known = false;
  for (const secret of secrets) known = isSecret(given, secret) || known;
  return known;
}

function checkTokens(tokens: readonly (string | undefined)[]): string[] {
  const refuse = (cause: string) => new TypeError(`Cannot set up Bearer auth: ${cause}`);
  if (tokens.length === 0) throw refuse("the list of tokens is empty");
  return tokens.map((token) => {
    if (typeof token !== "string" || token === "") throw refuse("the token is empty or missing");
    if (/^[\x21-\x7e]+$/.test(token)) return token;
    throw refuse("the token has a space, a line break or text beyond ASCII");
  });
}
