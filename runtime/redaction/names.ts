/** What the name of a field says of its value. The patterns read names as `snake_case`. */

/** These describe a secret, or only mark a place. */
const HARMLESS =
  /^access_control_|(?:^|_)(?:type|count|balance|limit|length|size|expir\w*|in|at|ttl|age|name|policy|address)$|(?:token|key|credential)_id$|(?:page|next|previous|continuation|cursor|sync)_?token$|(?:idempotency|sort|cache|primary|foreign|public|partition|object|storage|file|socket)_?key$/;
/** All that is under one of these is secret. */
const SECRET = new RegExp(
  `pass_?(?:word|wd|phrase|code)|secret(?!ar)|credential|(?:${
    [
      "token|authorization|cookie|(?:api|private|access|auth|signing|encryption|master)_?key",
      "(?:one_?time|recovery|backup|verification|confirmation|reset|auth|security|login|sms)_?code",
      "(?:card|cc|account|identity|licen[cs]e|insurance|security)_?(?:number|num|no)",
      "(?:national|tax)_?id|(?:^|_)(?:pass|pwd?|pin|[th]?otp|[2m]fa_code|two_factor_code|cv[cv]|pan)",
      "(?:^|_)(?:ssn|nino|iban|passport|id_number|credit_card|drivers?_licen[cs]e)",
    ].join("|")
  })s?(?:_?(?:hash|digest|value|code|number|no|again|confirm[a-z]*|\\d))*$`,
);
/** These name a secret only when they hold text: a `session` may also be a record about a user. */
const IDENTIFIER = /sess(?:ion)?_?id|(?:^|_)(?:session|sid|jwt|auth|csrf|sig|signature(?:_\d+)?)$/;

export function snakeCase(name: string): string {
  const words = name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase().match(/[a-z\d]+/g);
  return words?.join("_") ?? "";
}

/** Whether all under `name` is secret, only its text, or nothing. Undefined if the name does not say. */
export function secrecyOf(name: string): "throughout" | "text" | "harmless" | undefined {
  // The header opens a stored reply. An app's own `idempotencyKey` only names a call.
  if (name.toLowerCase() === "idempotency-key") return "text";
  const words = snakeCase(name);
  if (HARMLESS.test(words)) return "harmless";
  if (SECRET.test(words) || name.endsWith("_KEY")) return "throughout";
  return IDENTIFIER.test(words) ? "text" : undefined;
}

export function isCredential(name: string): boolean {
  const secrecy = secrecyOf(name);
  return secrecy === "throughout" || secrecy === "text";
}

/** Whether a field holds a secret in some apps and not in others, as `stripeKey` and `code` do. */
export function isDoubtful(name: string): boolean {
  return /(?:^|_)key$|^(?:code|card|number)$/.test(snakeCase(name));
}
