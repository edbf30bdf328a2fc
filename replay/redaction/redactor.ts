/**
 * Redaction takes two passes over everything: the first finds secrets by the names that they go
 * under, and the second replaces them by value, wherever they have gone since.
 */
import { secretSettings } from "../../runtime/secret.ts";
import { isSecretName } from "../../schema/preview.ts";
import {
  type Encoded,
  type Fields,
  isTagged,
  secretTexts,
  type Tagged,
} from "../format/encoded.ts";
import { boundColumns } from "./sql.ts";
import {
  escapedParts,
  hideFields,
  hideInHeader,
  isQuantity,
  type Names,
  parseJson,
  scrubText,
} from "./text.ts";
import { DISTINCT, Secrets, SHORTEST } from "./secrets.ts";
import type { TapedStep } from "../format/steps.ts";

/** These name a secret only when they hold text: a `session` may also be a record about a user. */
const IDENTIFIER =
  /sess(?:ion)?_?id|(?:^|[^a-z])(?:session|sid|jwt|auth|csrf|sig|signature(?:-\d+)?)$/i;
/** These only speak of secrets. */
const HARMLESS = /^access-control-|type$/i;
/** The kinds whose content is a list of names with values. */
const ENTRIES = ["object", "Map", "Headers", "URLSearchParams", "FormData"];
const FIXED = ["undefined", "number", "Date", "Temporal", "RegExp"];

/** A value that may be the name of the value beside it. */
const NAME = /^[\w.-]{1,64}$/;

const plain = (name: string) => name.toLowerCase().replace(/[^\p{L}\d]/gu, "");

export class Redactor implements Names {
  readonly secrets = new Secrets();
  readonly #added: readonly string[];
  readonly #kept: readonly string[];
  #learning = false;

  constructor(added: readonly string[], kept: readonly string[]) {
    this.#added = added.map(plain);
    this.#kept = kept.map(plain);
    for (const setting of secretSettings) this.secrets.insist(setting);
  }

  isKept(name: string): boolean {
    return this.#kept.length > 0 && this.#kept.includes(plain(name));
  }

  isSecret(name: string): boolean {
    return this.#isSecretThroughout(name) ||
      (IDENTIFIER.test(name.replace(/([a-z])([A-Z])/g, "$1_$2")) && !this.isKept(name));
  }

  /** Finds the secrets in a value that will not itself be kept. */
  learn(value: Encoded): void {
    this.#learning = true;
    this.value(value);
  }

  /** Calls `redact` twice, and gives what it returns once every secret that it meets is known. */
  twice<T>(redact: () => T): T {
    this.#learning = true;
    redact();
    this.#learning = false;
    return redact();
  }

  /** `name` is the field that it stands in, and `within` whether all around it is secret. */
  value(value: Encoded, name = "", within = false): Encoded {
    if (typeof value === "string") return this.#string(value, name, within);
    if (typeof value === "number") return Number(this.#digits(`${value}`, name, within) ?? value);
    if (typeof value !== "object" || value === null) return value;
    within = (within && !this.isKept(name)) || this.#isSecretThroughout(name);
    if (this.#learning) this.#learnBeside(value);
    return Array.isArray(value)
      ? value.map((each) => this.value(each, name, within))
      : isTagged(value)
      ? this.#tagged(value, name, within)
      : Object.fromEntries(Object.entries(value).map((entry) => this.#entry(entry, within)));
  }

  /** Arguments have no names, but `get("API_KEY")`, `set("token", x)` and `issueToken()` tell. */
  step(step: TapedStep): TapedStep {
    const { args, answer, state, operation, capability } = step;
    const list = Array.isArray(args) ? args : [];
    const key = typeof list[0] === "string" && NAME.test(list[0]) ? list[0] : "";
    const isKey = this.isSecret(key) && list.length <= 2;
    const gives = step.outcome === "succeeded" && typeof answer === "string" &&
      (isKey || this.isSecret(operation) || /secret|token/i.test(capability));
    return {
      ...step,
      args: isKey && list.length === 2
        ? [this.value(key), this.value(list[1], key)]
        : this.value(args),
      answer: answer === undefined ? undefined : this.value(answer, "", gives),
      state: state === undefined ? undefined : this.value(state),
    };
  }

  #isSecretThroughout(name: string): boolean {
    if (name === "" || this.isKept(name)) return false;
    return (isSecretName(name) && !HARMLESS.test(name)) ||
      this.#added.some((added) => plain(name).endsWith(added));
  }

  #entry([key, value]: [Encoded, Encoded], within: boolean): [Encoded, Encoded] {
    if (typeof key !== "string") return [this.value(key), this.value(value, "", within)];
    const isData = !this.#learning && key.length >= DISTINCT &&
      (key.length >= 2 * DISTINCT || !this.isSecret(key));
    return [isData ? this.secrets.scrub(key) : key, this.value(value, key, within)];
  }

  #tagged(value: Tagged & Fields, name: string, within: boolean): Encoded {
    const { $: kind, v } = value;
    const secret = secretTexts.get(value);
    if (secret !== undefined) return { $: kind, v: this.secrets.insist(secret) };
    if (v === undefined || FIXED.includes(kind)) return value;
    if (kind === "bigint") return { ...value, v: this.#digits(`${v}`, name, within) ?? v };
    if (kind === "URL") return { ...value, v: this.#url(`${v}`) };
    if (kind === "bytes") {
      const binary = atob(`${v}`);
      if (within) this.secrets.hide(binary);
      return { ...value, v: btoa(within ? "\0".repeat(binary.length) : this.#text(binary)) };
    }
    if (!ENTRIES.includes(kind)) {
      // An error or a response has a structure of its own, which must stay whole.
      return { ...value, v: this.value(v, "", within && (kind === "Set" || kind === "unkept")) };
    }
    return { ...value, v: (v as [Encoded, Encoded][]).map((entry) => this.#entry(entry, within)) };
  }

  #url(href: string): string {
    const redacted = this.#text(href);
    return URL.canParse(redacted) ? redacted : "about:redacted";
  }

  #string(text: string, name: string, within: boolean): string {
    const secret = (within && !this.isKept(name)) || this.isSecret(name);
    if (!secret) return this.#text(text);
    return hideInHeader(name, text, this, this.secrets) ?? this.secrets.hide(text);
  }

  #digits(digits: string, name: string, within: boolean): string | undefined {
    if (!/^\d{3,}$/.test(digits)) return undefined;
    if ((within || this.isSecret(name)) && !isQuantity(name) && !this.isKept(name)) {
      return this.secrets.hide(digits);
    }
    const scrubbed = digits.length < SHORTEST ? digits : this.secrets.scrub(digits);
    return this.secrets.standIns.has(scrubbed) && /^\d+$/.test(scrubbed) ? scrubbed : undefined;
  }

  #text(text: string): string {
    if (!this.#learning) return hideFields(scrubText(text, this.secrets), this, this.secrets);
    this.secrets.spend(text.length);
    for (const part of escapedParts(text)) this.#text(part);
    // Only a parser sees what is nested under a secret name, or has an escape in its name.
    const json = /^\s*[[{]/.test(text) ? parseJson(text.trim()) : undefined;
    if (json !== undefined) this.#learnJson(json);
    return hideFields(text, this, this.secrets);
  }

  /** A name that is itself data: `[["token", x]]`, `{ name: "token", value: x }`, or a SQL column. */
  #learnBeside(parts: object): void {
    const learn = (name: unknown, value: unknown) => {
      const isLeaf = typeof value === "string" || typeof value === "number";
      if (isLeaf && typeof name === "string" && NAME.test(name) && this.isSecret(name)) {
        this.value(value, name);
      }
    };
    const learnStatement = (sql: unknown, parameters: unknown) => {
      if (typeof sql !== "string") return;
      for (const { column, value } of boundColumns(sql)) {
        learn(column, typeof value === "string" ? value : Object(parameters)[value]);
      }
    };
    if (!Array.isArray(parts)) {
      const { name, key, value, sql, text, args, params, values } = parts as Fields;
      learn(name ?? key, value);
      return learnStatement(sql ?? text, args ?? params ?? values);
    }
    if (parts.every((pair) => Array.isArray(pair) && pair.length === 2)) {
      for (const [name, value] of parts) learn(name, value);
    }
    learnStatement(parts[0], Array.isArray(parts[1]) ? parts[1] : parts.slice(1));
  }

  /** Foreign JSON may have a field named `$`, and any depth. */
  #learnJson(json: unknown): void {
    const pending: [unknown, string, boolean][] = [[json, "", false]];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [value, name, around] = next;
      if (typeof value !== "object" || value === null) {
        this.value(value as Encoded, name, around);
        continue;
      }
      this.#learnBeside(value);
      const within = (around && !this.isKept(name)) || this.#isSecretThroughout(name);
      for (const [key, each] of Object.entries(value)) {
        pending.push([each, Array.isArray(value) ? name : key, within]);
      }
    }
  }
}
