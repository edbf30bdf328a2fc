/** Decoding environment variables with a schema of any library. */
import { chain, control } from "../../runtime/kernel.ts";
import { Secret } from "../../runtime/mod.ts";
import { addSecretSetting } from "../../runtime/support.ts";
import { shapeFor } from "./json_schema.ts";
import { isRecord, setOwn } from "./own.ts";
import { noteOn, read, readExactly } from "./scalars.ts";
import { ANY, type Option, type Shape } from "./shape.ts";
import { pathOf, type StandardResult, type StandardSchema } from "./standard.ts";

const shapes = new WeakMap<StandardSchema, Shape>();

/** A program that yields the decoded settings, or throws one error for all that are wrong. */
export function readSettings(
  schema: StandardSchema,
  variable: (name: string) => string | undefined,
): unknown {
  if (typeof schema?.["~standard"]?.validate !== "function") throw notAStruct();
  if (!shapes.has(schema)) shapes.set(schema, shapeFor(schema, "input"));
  const settings = new Settings(variable);
  const input = settings.inputFor(shapes.get(schema)!());
  const validated = control((fiber) => {
    try {
      const result = schema["~standard"].validate(input);
      if (!("then" in result)) return result;
      return fiber.await(result.then(undefined, (error) => settings.threw(error)));
    } catch (error) {
      return settings.threw(error);
    }
  });
  return chain(validated, (result: StandardResult<unknown>) => settings.settle(result, input));
}

function notAStruct(): TypeError {
  return new TypeError(
    "Cannot read the settings: expected a schema with a field for each variable, such as a Schema.Struct",
  );
}

/** How our messages, and those of Valibot, Zod, Effect and ArkType, go on to quote a value. */
const QUOTATION = /(?:, actual|,? but received|[,:] received|, got| \(was) .*/is;

class Settings {
  readonly #values: Record<string, unknown> = {};
  readonly #texts = new Map<string, string>();
  /** What is known to be wrong before the schema is asked. */
  readonly #refused = new Map<string, string>();
  readonly #hints = new Map<string, string>();

  constructor(private readonly variable: (name: string) => string | undefined) {}

  inputFor(options: readonly Option[]): unknown {
    if (options.every(({ type }) => type === "any")) return this.#onDemand();
    const objects = options.filter(({ type }) => type === "object");
    if (objects.every(({ open, properties }) => open && properties.size === 0)) throw notAStruct();
    const fields = Map.groupBy(objects.flatMap(({ properties }) => [...properties]), ([n]) => n);
    for (const [name, alternatives] of fields) {
      const kinds = alternatives.flatMap(([, shape]) => shape());
      const required = objects.every((object) => object.required.has(name));
      if (!this.#load(name, kinds) && required && kinds.some(({ type }) => type === "null")) {
        setOwn(this.#values, name, null);
      }
    }
    return this.#values;
  }

  /** A schema that cannot list its fields is given each variable as it asks for it, as text. */
  #onDemand(): unknown {
    const asked = (name: string | symbol) => {
      if (typeof name === "string" && name !== "then" && !(name in this.#values)) {
        this.#load(name, ANY());
      }
      return name;
    };
    return new Proxy(this.#values, {
      get: (values, name) => Reflect.get(values, asked(name)),
      has: (values, name) => Reflect.has(values, asked(name)),
      getOwnPropertyDescriptor: (values, name) =>
        Reflect.getOwnPropertyDescriptor(values, asked(name)),
    });
  }

  /** Whether the variable is set. A blank one is not. */
  #load(name: string, options: readonly Option[]): boolean {
    let text: string | undefined;
    try {
      text = this.variable(name);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotCapable)) throw error;
      this.#refused.set(name, "is not allowed to be read: add it to --allow-env");
    }
    if (text === undefined || text.trim() === "") return false;
    this.#texts.set(name, text);
    setOwn(this.#values, name, this.#coerce(name, text, options, true));
    return true;
  }

  #coerce(name: string, text: string, options: readonly Option[], whole: boolean): unknown {
    if (options.some(({ reader }) => reader?.(text))) return text;
    const exact = readExactly(text, options);
    if (exact !== undefined) return exact;
    const list = whole && options.find(({ type }) => type === "array");
    if (list) {
      return itemsOf(text).map((item, at) =>
        this.#coerce(name, item, (list.elements[at] ?? list.rest)(), false)
      );
    }
    const { hint, misread } = noteOn(text.trim(), options) ?? {};
    if (hint) this.#hints.set(name, hint);
    if (misread) this.#refused.set(name, `would be misread (${hint})`);
    return options.map((option) => read(text, option)).find((each) => each !== undefined) ?? text;
  }

  /** What a schema throws may quote any part of a value, so only its kind is passed on. */
  threw(error: unknown): StandardResult<unknown> {
    const { name = "value", message = "" } = Object(error);
    const path = [...this.#texts].filter(([, text]) => quotes(`${message}`, text)).map(([n]) => n);
    return { issues: [{ path: path.slice(0, 1), message: `the schema threw a ${name}` }] };
  }

  settle(result: StandardResult<unknown>, input: unknown): unknown {
    if (!result.issues && this.#refused.size === 0) {
      const value = result.value === input ? this.#values : result.value;
      noteSecrets(value, new Set());
      return value;
    }
    const lines = [...this.#refused].map(([name, why]) => `${name}: ${why}`);
    for (const issue of result.issues ?? []) {
      const [name] = pathOf(issue).map(String);
      if (name === undefined) lines.push(this.#unquoted(issue.message, [...this.#texts.values()]));
      else if (!this.#refused.has(name)) lines.push(`${name}: ${this.#why(name, issue.message)}`);
    }
    throw new Error(["Cannot read the settings:", ...new Set(lines)].join("\n  "));
  }

  #why(name: string, message: string): string {
    const text = this.#texts.get(name);
    const others = [...this.#texts.values()].filter(({ length }) => length >= DISTINCT);
    if (text === undefined) {
      return /undefined|missing|required|^Invalid (?:input|option)/i.test(message)
        ? "is not set"
        : this.#unquoted(message, others);
    }
    const hint = this.#hints.get(name);
    const value = String(this.#values[name]);
    return this.#unquoted(message, [text, value, ...itemsOf(text), ...others]) +
      (hint === undefined ? "" : ` (${hint})`);
  }

  #unquoted(message: string, texts: readonly string[]): string {
    const plain = message.replace(QUOTATION, "").replace(/\s+/g, " ");
    return texts.some((text) => quotes(plain, text)) ? "is not accepted" : plain;
  }
}

const itemsOf = (text: string) => text.split(",").map((item) => item.trim()).filter(Boolean);

/** Text of this length is unlikely to be in a message by chance. */
const DISTINCT = 8;

/** Whether `message` has the start of `text`, or all of a short one as a word. */
function quotes(message: string, text: string): boolean {
  const words = (each: string) => ` ${each.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join(" ")} `;
  if (!/[\p{L}\p{N}]/u.test(text)) return message.includes(text.trim());
  const sought = words(text);
  return words(message).includes(text.length < DISTINCT ? sought : sought.trim().slice(0, 16));
}

function noteSecrets(value: unknown, seen: Set<unknown>): void {
  if (value instanceof Secret) addSecretSetting(value.reveal());
  else if ((Array.isArray(value) || isRecord(value)) && !seen.has(value)) {
    for (const each of Object.values(value)) noteSecrets(each, seen.add(value));
  }
}
