export const REDACTED = "<redacted>";

let justWritten = false;

/** Whether the code that is running has made text of a `Secret`. If not, a placeholder is a user's words. */
export function wroteSecret(): boolean {
  return justWritten;
}

function placeholder(): string {
  if (!justWritten) queueMicrotask(() => justWritten = false);
  justWritten = true;
  return REDACTED;
}

/**
 * Text that must not be seen by accident. It prints as `<redacted>` in strings, JSON, logs, errors
 * and JSX, and recordings leave it out. `Schema.Secret` decodes one.
 *
 * ```ts
 * import { Secret } from "@typelang/core";
 *
 * const key = Secret.of("sk_live_123");
 * JSON.stringify({ key }); // {"key":"<redacted>"}
 * key.reveal(); // "sk_live_123"
 * ```
 */
export class Secret {
  readonly #text: string;

  private constructor(text: string) {
    this.#text = text;
  }

  /** Wraps `text`. With another library's schema: `z.string().transform(Secret.of)`. */
  static of(text: string): Secret {
    if (typeof text === "string") return new Secret(text);
    throw new TypeError(`Cannot make a secret: expected a string, got ${typeof text}`);
  }

  /** The text itself. Call it where the text is used, and keep the `Secret` everywhere else. */
  reveal(): string {
    return this.#text;
  }

  /** Always `<redacted>`. */
  toString(): string {
    return placeholder();
  }

  /** Always `<redacted>`. */
  toJSON(): string {
    return placeholder();
  }

  /** What `console.log`, `Deno.inspect` and `node:util` print. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return REDACTED;
  }
}
