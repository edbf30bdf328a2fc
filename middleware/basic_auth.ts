/** https://www.rfc-editor.org/rfc/rfc7617 */
import { Bytes } from "../runtime/support.ts";
import { type Context, type Middleware, middleware, problem } from "../server/mod.ts";
import {
  admit,
  type Anyone,
  type Authentication,
  challenge,
  type Identifying,
  isSecret,
} from "./auth/gate.ts";
import { Identity } from "./auth/identity.ts";
import { FOREIGN, isForged } from "./forgery.ts";

/** @internal */
export interface Login {
  readonly username: string;
  readonly password: string;
}

/**
 * Lets in one user name and password, and answers others with 401. The name is the `Identity`. The
 * login is read as UTF-8, and compared in constant time. A browser sends a login again by itself,
 * so a request must also pass the check that `csrf` makes, or it gets 403.
 *
 * ```ts
 * import { basicAuth } from "@typelang/core/middleware";
 *
 * const staff = basicAuth({ username: "staff", password: "süß: und lang", realm: "Preview" });
 * ```
 */
export function basicAuth(options: {
  /** It cannot hold a colon. If it is empty or undefined, start-up stops. */
  readonly username: string | undefined;
  /** It may hold any character. If it is empty or undefined, start-up stops. */
  readonly password: string | undefined;
  /** Sent in `WWW-Authenticate`. The default is `restricted`. */
  readonly realm?: string;
}): Middleware<Identity<string>>;
/**
 * Lets in requests for whose name and password `verify` yields a caller, who becomes their
 * `Identity`. What `verify` needs, the app must provide.
 *
 * ```ts
 * import { defineInterface, op } from "@typelang/core";
 * import { basicAuth } from "@typelang/core/middleware";
 *
 * const Staff = defineInterface("Staff", {
 *   signIn: op<(name: string, password: string) => { role: string } | undefined>(),
 * });
 * const auth = basicAuth({ verify: ({ username, password }) => Staff.signIn(username, password) });
 * ```
 */
export function basicAuth<T extends Anyone>(options: {
  /** Yields the caller. Anything falsy refuses the request. */
  readonly verify: (login: Login, context: Context) => Identifying<T>;
  /** Sent in `WWW-Authenticate`. The default is `restricted`. */
  readonly realm?: string;
}): Authentication<T>;
export function basicAuth(
  options: Partial<Login> & {
    readonly verify?: (login: Login, context: Context) => unknown;
    readonly realm?: string;
  },
): Middleware<unknown, unknown> {
  if (options.verify !== undefined && (options.username ?? options.password) !== undefined) {
    throw new TypeError("Cannot set up Basic auth: it has a fixed login and verify");
  }
  const { verify = fixed(options), realm } = options;
  const refusal = problem(401, {
    detail: "A valid user name and password are required.",
    headers: { "www-authenticate": `${challenge("Basic", realm)}, charset="UTF-8"` },
  });
  return middleware({
    provides: Identity.spec(),
    security: { name: "basic", scheme: { type: "http", scheme: "basic" } },
    errorStatuses: [401, 403],
  }, (context, next) => {
    if (isForged(context)) return FOREIGN;
    const identify = () => {
      const login = loginOf(context);
      return login && verify(login, context);
    };
    return admit(identify, next, () => refusal);
  });
}

/** Keyboards differ in how they compose an accent, so both sides are normalised. */
function fixed({ username, password }: Partial<Login>): (login: Login) => unknown {
  const refuse = (cause: string) => new TypeError(`Cannot set up Basic auth: ${cause}`);
  if (!username) throw refuse("the username is empty or missing");
  if (!password) throw refuse("the password is empty or missing");
  if (username.includes(":")) throw refuse(`the username ${JSON.stringify(username)} has a colon`);
  const secret = `${username}:${password}`.normalize();
  return (login) => isSecret(`${login.username}:${login.password}`.normalize(), secret) && username;
}

const CREDENTIALS = /^basic +((?:[a-z\d+/]{4})*(?:[a-z\d+/]{2}(?:==)?|[a-z\d+/]{3}=?)?)$/i;
/** The challenge declares this charset: https://www.rfc-editor.org/rfc/rfc7617#section-2.1 */
const utf8 = new TextDecoder();

function loginOf({ headers }: Context): Login | undefined {
  const [, credentials = ""] = CREDENTIALS.exec(headers.get("authorization") ?? "") ?? [];
  const text = utf8.decode(Bytes.fromBase64(credentials));
  const colon = text.indexOf(":");
  // Bytes that are not UTF-8 all become one character, so different passwords would read the same.
  if (colon < 0 || text.includes("\ufffd")) return undefined;
  return { username: text.slice(0, colon), password: text.slice(colon + 1) };
}
