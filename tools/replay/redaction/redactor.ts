/**
 * Redaction takes two passes over everything: the first finds secrets by their type and by the
 * names that they go under, and the second replaces them by value, wherever they have gone since.
 */
import {
  DISTINCT,
  encodable,
  escapedParts,
  fromBinary,
  parseJson,
  scrubText,
  secretSettings,
  SHORTEST,
} from "../../../runtime/support.ts";
import {
  type Encoded,
  type Fields,
  isTagged,
  secretTexts,
  type Tagged,
  utf8,
} from "../format/encoded.ts";
import type { TapedStep } from "../format/steps.ts";
import type { Names } from "./names.ts";
import { Secrets } from "./secrets.ts";
import { boundColumns } from "./sql.ts";
import { hideFields, hideInHeader } from "./text.ts";

/** The kinds whose content is a list of names with values. */
const ENTRIES = ["object", "Map", "Headers", "URLSearchParams", "FormData"];
const FIXED = ["undefined", "number", "Date", "Temporal", "RegExp"];
/** A value that may be the name of the value beside it. */
const NAME = /^[\w.-]{1,64}$/;
const CODE = /^\d{6,8}$/;

const SLICE = 128;

export class Redactor {
  readonly secrets = new Secrets();
  readonly #names: Names;
  #learning = true;
  /** What has been put off, so that no large or deep value is dealt with in one go. Last first. */
  readonly #later: (() => unknown)[] = [];

  constructor(names: Names) {
    this.#names = names;
    for (const setting of secretSettings) this.secrets.insist(setting, "setting");
  }

  /** Calls each part twice, the second time with every secret known. It yields wherever it can pause. */
  *twice(parts: readonly ((last: boolean) => unknown)[]): Generator<void> {
    for (const last of [false, true]) {
      this.#learning = !last;
      for (const part of parts) {
        yield void part(last);
        while (this.#later.length > 0) yield void this.#later.pop()!();
      }
    }
  }

  /** Tells `note`, in words, what `redact` has replaced. */
  lacking(redact: () => void, note: (lacks: string[]) => void): void {
    const { replaced } = this.secrets;
    this.#later.push(() => note([...replaced].slice(0, 8).map((name) => `the redacted "${name}"`)));
    replaced.clear();
    redact();
  }

  /** As `map`, except that a long list is filled in by the time the present part is over. */
  inSlices<A, B>(items: readonly A[], change: (item: A) => B, now = items.length <= SLICE): B[] {
    if (now) return items.map(change);
    const changed = new Array<B>(items.length);
    for (let from = 0; from < items.length; from += SLICE) {
      this.#later.push(() =>
        items.slice(from, from + SLICE).map((each, at) => changed[from + at] = change(each))
      );
    }
    return changed;
  }

  /** `name` is the field that it stands in, and `within` whether all around it is secret. */
  value(value: Encoded, name = "", within = false): Encoded {
    if (typeof value === "string") return this.#string(value, name, within);
    if (typeof value === "number") return Number(this.#digits(`${value}`, name, within) ?? value);
    if (typeof value !== "object" || value === null) return value;
    within = this.#isWithin(name, within);
    if (this.#learning) this.#learnBeside(value, true);
    return Array.isArray(value)
      ? this.inSlices(value, (each) => this.value(each, name, within))
      : isTagged(value)
      ? this.#tagged(value, name, within)
      : Object.fromEntries(Object.entries(value).map((entry) => this.#entry(entry, within)));
  }

  /** Arguments have no names, but `get("API_KEY")`, `set("token", x)` and `issueToken()` tell. */
  step(step: TapedStep): TapedStep {
    const { args, answer, state, operation, capability } = step;
    const list = Array.isArray(args) && args.length <= 3 ? args : [];
    const given = typeof list[0] === "string" ? list[0] : "";
    // A code is kept under a key such as `otp:ada`. Under `token:…` there is a record, and no token.
    const isCode = [list[1], answer].some((each) => typeof each === "string" && CODE.test(each));
    const key = NAME.exec(isCode ? given.split(":")[0] : given)?.[0] ?? "";
    const name = step.outcome === "succeeded" && typeof answer === "string"
      ? [key, operation, capability].find((name) => this.#names.isSecret(name, answer))
      : undefined;
    const redacted = { ...step, state: state && this.value(state) };
    redacted.args =
      this.#names.mayBeSecret(key) && (list.length === 2 || typeof list[1] === "string")
        ? list.map((each, at) => this.value(each, at === 1 ? key : ""))
        : this.value(args);
    this.lacking(() => redacted.answer = answer && this.value(answer, name), (lacks) => {
      if (lacks.length > 0 && !step.pure) redacted.lacks = [...step.lacks ?? [], ...lacks];
    });
    return redacted;
  }

  #isWithin(name: string, around: boolean): boolean {
    return this.#names.of(name) === "throughout" || (around && this.#names.of(name) !== "kept");
  }

  #entry([key, value]: [Encoded, Encoded], within: boolean): [Encoded, Encoded] {
    if (typeof key !== "string") return [this.value(key), this.value(value, "", within)];
    const isData = !this.#learning && key.length >= DISTINCT &&
      (key.length >= 2 * DISTINCT || !this.#names.mayBeSecret(key));
    return [isData ? this.secrets.scrub(key) : key, this.value(value, key, within)];
  }

  #tagged(value: Tagged & Fields, name: string, within: boolean): Encoded {
    const { $: kind, v } = value;
    const secret = secretTexts.get(value);
    if (secret !== undefined) return { $: kind, v: this.secrets.insist(secret, name || kind) };
    if (v === undefined || FIXED.includes(kind)) return value;
    if (kind === "bigint") return { ...value, v: this.#digits(`${v}`, name, within) ?? v };
    if (kind === "URL") {
      const href = this.#text(`${v}`);
      return { ...value, v: URL.canParse(href) ? href : "about:redacted" };
    }
    if (kind === "bytes") {
      const binary = atob(`${v}`);
      // A secret in them goes on as the text that they spell, and must be known in that form.
      const text = utf8(fromBinary(binary));
      if (within) {
        this.secrets.hide(text ?? binary, name);
        return { ...value, v: btoa("\0".repeat(binary.length)) };
      }
      if (text === undefined) return { ...value, v: btoa(this.#text(binary)) };
      return { ...value, v: encodable(new TextEncoder().encode(this.#text(text))).toBase64() };
    }
    if (!ENTRIES.includes(kind)) {
      // An error or a response has a structure of its own, which must stay whole.
      return { ...value, v: this.value(v, "", within && (kind === "Set" || kind === "instance")) };
    }
    return { ...value, v: (v as [Encoded, Encoded][]).map((entry) => this.#entry(entry, within)) };
  }

  #string(text: string, name: string, within: boolean): string {
    const secret = (within && this.#names.of(name) !== "kept") || this.#names.isSecret(name, text);
    if (!secret) return this.#text(text);
    return hideInHeader(name, text, this.#names, this.secrets) ??
      this.secrets.hide(text, name || "secret");
  }

  /** Beside a secret, a small number is a count and a large one may be a time or an id. */
  #digits(digits: string, name: string, within: boolean): string | undefined {
    if (!/^\d{3,}$/.test(digits)) return undefined;
    const isCode = within && digits.length > 5 && this.#names.of(name) === "open" &&
      !/id$/i.test(name);
    if (isCode || this.#names.isSecret(name, digits)) return this.secrets.hide(digits, name);
    const scrubbed = digits.length < SHORTEST ? digits : this.secrets.scrub(digits);
    return scrubbed !== digits && /^\d+$/.test(scrubbed) ? scrubbed : undefined;
  }

  #text(text: string): string {
    if (!this.#learning) {
      return hideFields(scrubText(text, this.secrets), this.#names, this.secrets);
    }
    this.secrets.spend(text.length);
    // Only a parser sees what is nested under a secret name, or has an escape in its name.
    // Store entries and the inputs of jobs begin with their version.
    const json = /^(?:1:|\s*)[[{]/.test(text)
      ? parseJson(text.replace(/^1:/, "").trim())
      : undefined;
    if (json !== undefined) {
      this.#learnJson(json, "", false);
      return text;
    }
    for (const part of escapedParts(text)) this.#text(part);
    return hideFields(text, this.#names, this.secrets);
  }

  /** A name that is itself data: `[["token", x]]`, `{ name: "token", value: x }`, or a SQL column. */
  #learnBeside(parts: object, isEncoded = false): void {
    const learn = (name: unknown, value: unknown) => {
      const isNamed = typeof name === "string" && NAME.test(name) && this.#names.mayBeSecret(name);
      const isLeaf = typeof value !== "object" || (isEncoded && isTagged(value as Encoded));
      if (isNamed && isLeaf) this.value(value as Encoded, name);
    };
    const { name, key, value, sql, text, args, params, values } = parts as Fields;
    const [statement, bound] = Array.isArray(parts)
      ? [parts[0], Array.isArray(parts[1]) ? parts[1] : undefined]
      : [sql ?? text, args ?? params ?? values];
    if (!Array.isArray(parts)) learn(name ?? key, value);
    else if (parts.every((pair) => Array.isArray(pair) && pair.length === 2)) {
      for (const [name, value] of parts) learn(name, value);
    }
    for (const { column, value } of typeof statement === "string" ? boundColumns(statement) : []) {
      if (typeof value === "string") learn(column, value);
      else learn(column, bound ? Object(bound)[value] : Object(parts)[value + 1]);
    }
  }

  /** JSON that was found in text may have a field named `$`, and any depth. */
  #learnJson(value: unknown, name: string, around: boolean): void {
    if (typeof value !== "object" || value === null) {
      return void this.value(value as Encoded, name, around);
    }
    this.#learnBeside(value);
    const within = this.#isWithin(name, around);
    const learn = (key: string) => this.#learnJson(Reflect.get(value, key), key, within);
    if (!Array.isArray(value)) this.inSlices(Object.keys(value), learn, false);
    else this.inSlices(value, (each) => this.#learnJson(each, name, within), false);
  }
}
