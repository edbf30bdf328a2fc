/** What the name of a field says of its value. */
import { isDoubtful, secrecyOf, snakeCase } from "../../../runtime/support.ts";
import { isSecretName } from "../../../schema/preview.ts";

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
    return secrecyOf(name) ??
      (isSecretName(snakeCase(name)) || isDoubtful(name) ? "maybe" : "open");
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
