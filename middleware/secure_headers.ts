import { defaultHeaders } from "../server/hooks.ts";
import type { Middleware } from "../server/mod.ts";

/** https://www.w3.org/TR/CSP3/#csp-directives */
const POLICY = {
  "default-src": ["'self'"],
  "img-src": ["'self'", "data:"],
  "object-src": ["'none'"],
  "base-uri": ["'none'"],
  "form-action": ["'self'"],
  "frame-ancestors": ["'none'"],
};

const HSTS = "strict-transport-security";

const HEADERS = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  // `no-referrer` would make a page's own forms send `Origin: null`, which `csrf` refuses.
  "referrer-policy": "same-origin",
  [HSTS]: "max-age=31536000",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

/**
 * Adds a strict Content Security Policy and its companion headers to every reply that does not set
 * them itself. htmx 4 works under the policy; inline scripts, `style` attributes and `hx-on` do not.
 *
 * The default policy is `default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri
 * 'none'; form-action 'self'; frame-ancestors 'none'`.
 *
 * `Cross-Origin-Opener-Policy`, `Cross-Origin-Resource-Policy` and `Referrer-Policy` are
 * `same-origin`, `X-Content-Type-Options` is `nosniff`, and `X-Frame-Options` is `DENY`. Over
 * HTTPS, `Strict-Transport-Security` is `max-age=31536000`. Behind a proxy, the app needs
 * `trustedProxies` to tell that a request came over HTTPS.
 *
 * ```ts
 * import { secureHeaders } from "@typelang/core/middleware";
 *
 * const withPhotos = secureHeaders({
 *   csp: { "img-src": ["'self'", "https://photos.example.com"] },
 *   headers: { "permissions-policy": "camera=()", "x-frame-options": false },
 * });
 * ```
 */
export function secureHeaders({ csp = {}, headers = {} }: {
  /** Directives that replace or join the default ones. `false` drops one, or the whole policy. */
  readonly csp?: false | Readonly<Record<string, readonly string[] | false>>;
  /** Headers that replace or join the default ones. `false` drops one. */
  readonly headers?: Readonly<Record<string, string | false>>;
} = {}): Middleware {
  const chosen = Object.fromEntries(
    Object.entries({ "content-security-policy": csp && policy(csp), ...HEADERS, ...headers })
      .map(([name, value]) => [name.toLowerCase(), value]),
  );
  const overHttps = Object.entries(chosen)
    .flatMap(([name, value]) => value ? [[name, value] as const] : []);
  // https://www.rfc-editor.org/rfc/rfc6797#section-7.2
  return defaultHeaders(overHttps.filter(([name]) => name !== HSTS), overHttps);
}

/** Without its quotes a keyword is a host name, and the policy silently means something else. */
const BARE_KEYWORD = /^(self|none|strict-dynamic|(wasm-)?unsafe-[a-z]+|(nonce|sha\d+)-[^.]+)$/i;

function policy(changes: Readonly<Record<string, readonly string[] | false>>): string {
  const refuse = (cause: string) => new TypeError(`Cannot set up secureHeaders: ${cause}`);
  const directives: typeof changes = { ...POLICY, ...changes };
  return Object.entries(directives).flatMap(([name, sources]) => {
    if (!/^[a-z-]+$/.test(name)) throw refuse(`"${name}" is not a directive like "script-src"`);
    if (sources === false) return [];
    for (const source of sources) {
      if (BARE_KEYWORD.test(source)) {
        throw refuse(`${source} in ${name} needs quotes: "'${source}'"`);
      }
      if (/[\s;,]/.test(source)) throw refuse(`${JSON.stringify(source)} is not one source`);
    }
    return [[name, ...sources].join(" ")];
  }).join("; ");
}
