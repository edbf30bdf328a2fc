/** What the name of a field says of its value. The patterns read names as `snake_case`. */
import { isSecretName } from "../../../schema/preview.ts";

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

/** `"maybe"` leaves it to the look of the value, as for `stripeKey` and `code`. */
type Verdict = "kept" | "harmless" | "open" | "maybe" | "text" | "throughout";

const plain = (name: string) => name.toLowerCase().replace(/[^\p{L}\d]/gu, "");

export class Names {
  readonly #added: readonly string[];
  readonly #kept: readonly string[];
  readonly #verdicts: Map<string, Verdict>;

  /** `added` also matches the end of a name, and `declared` only the whole. */
  constructor(added: readonly string[], kept: readonly string[], declared: readonly string[] = []) {
    this.#verdicts = new Map(declared.map((name) => [name, "throughout"]));
    this.#added = added.map(plain);
    this.#kept = kept.map(plain);
  }

  of(name: string): Verdict {
    let verdict = this.#verdicts.get(name);
    if (verdict === undefined) this.#verdicts.set(name, verdict = this.#judge(name.slice(-128)));
    return verdict;
  }

  mayBeSecret(name: string): boolean {
    const verdict = this.of(name);
    return verdict === "maybe" || verdict === "text" || verdict === "throughout";
  }

  /** In a URL or a form, even a plain `key` or `code` is one if it looks random. */
  isSecret(name: string, value: string, inUrl = false): boolean {
    if (this.of(name) !== "maybe") {
      return this.mayBeSecret(name) && !(/tokens$/i.test(name) && /^\d+$/.test(value));
    }
    if (/^(?:card|number)$/i.test(name)) return /^[2-6][\d -]+$/.test(value) && isCardNumber(value);
    if (/^code$/i.test(name) && /^\d{6,8}$/.test(value)) return true;
    return (inUrl || !/^(?:key|code)$/i.test(name)) && looksRandom(value);
  }

  #judge(name: string): Verdict {
    if (this.#kept.includes(plain(name))) return "kept";
    if (this.#added.some((added) => plain(name).endsWith(added))) return "throughout";
    const words = (name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase().match(/[a-z\d]+/g) ?? [])
      .join("_");
    if (HARMLESS.test(words)) return "harmless";
    if (SECRET.test(words) || name.endsWith("_KEY")) return "throughout";
    if (IDENTIFIER.test(words)) return "text";
    return isSecretName(words) || /(?:^|_)key$|^(?:code|card|number)$/.test(words)
      ? "maybe"
      : "open";
  }
}

/** Whether it could be a key or an id, and is unlikely to be a word. */
export function looksRandom(text: string): boolean {
  return text.length >= 16 && !/\s/.test(text) &&
    (text.match(/[a-z\d]{8,}/gi) ?? []).some((run) => run.length >= 16 || /\d/.test(run));
}

/** From 13 to 19 digits that pass the Luhn check. */
export function isCardNumber(text: string): boolean {
  const digits = [...text.slice(0, 32).replace(/\D/g, "")].reverse().map(Number);
  const sum = digits.reduce((sum, n, at) => sum + (at % 2 ? n * 2 % 10 + Number(n > 4) : n), 0);
  return digits.length >= 13 && digits.length <= 19 && text.length < 32 && sum % 10 === 0;
}
