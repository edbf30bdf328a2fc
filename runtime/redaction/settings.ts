/** The secret settings that this process has read, and taking them out of what it prints. */
import { encodable } from "../bytes.ts";
import { REDACTED } from "../secret.ts";
import { escapeControls, fromBinary, parseJson, unescapeUrl } from "./encodings.ts";
import { DISTINCT, KnownSecrets, SHORTEST } from "./known.ts";
import { isCredential, isDoubtful } from "./names.ts";
import { JSON_STRING, scrubText } from "./scrub.ts";

class Settings extends KnownSecrets {
  /** A line with none of these has no secret, which is far quicker to see than to decode it all. */
  readonly #signs = new Set(["\\", "%", "+"]);
  #anySign: RegExp | undefined;

  override alias(spelling: string, standIn: string): void {
    super.alias(spelling, standIn);
    const start = fromBinary(spelling.slice(0, 8));
    this.#signs.add(spelling.slice(0, 8)).add(encodable(start).toHex());
    // Base64 writes three bytes at a time, and a secret may begin at any of the three.
    for (const skipped of [0, 1, 2]) {
      const whole = start.subarray(skipped, start.length - (start.length - skipped) % 3);
      this.#signs.add(encodable(whole).toBase64()).add(
        encodable(whole).toBase64({ alphabet: "base64url" }),
      );
    }
    this.#anySign = undefined;
  }

  mayBeIn(line: string): boolean {
    if (line.length < this.shortest) return false;
    this.#anySign ??= new RegExp([...this.#signs].map(RegExp.escape).join("|"), "i");
    return this.#anySign.test(line);
  }
}

const texts = new Set<string>();
const wholes = new Settings();
/** These are looked for afterwards, since a whole with a part replaced would not be found. */
const parts = new Settings();

/** A driver that was given one may repeat it in an error or a call. */
export const secretSettings: ReadonlySet<string> = texts;

export function addSecretSetting(text: string): void {
  if (text === "" || texts.has(text)) return;
  texts.add(text);
  if (text.length >= SHORTEST) wholes.add(text, REDACTED);
  addParts(text, text);
}

/** A printed error has its lines indented, and a driver may repeat one field of a URL or of JSON. */
function addParts(text: string, whole: string): void {
  const lines = text.split("\n").map((line) => line.trim());
  const url = URL.parse(text);
  for (const part of [text, ...lines, unescapeUrl(url?.password ?? "")]) {
    if (part !== whole && part.length >= SHORTEST) parts.add(part, REDACTED);
  }
  for (const [name, value] of url?.searchParams ?? []) {
    if (isCredential(name) || isDoubtful(name)) addSecretSetting(value);
  }
  if (!/^\s*[{[]/.test(text) || parseJson(text) === undefined) return;
  JSON.parse(text, (name, value) => {
    if (typeof value !== "string") return value;
    // Recordings lose only the first kind, since a replay may need the rest.
    if (isCredential(name) || isDoubtful(name)) addSecretSetting(value);
    else if (value.length >= DISTINCT) addParts(value, whole);
    return value;
  });
}

const JSON_VALUE = new RegExp(`${JSON_STRING.source}|-?\\d[\\d.e+-]*`, "g");

/** A finished line without the secret settings, in any spelling. A line of JSON stays JSON. */
export function withoutSecrets(line: string): string {
  return without(parts, without(wholes, line));
}

function without(known: Settings, line: string): string {
  if (!known.mayBeIn(line)) return line;
  // Whole spellings go first, since a piece that is decoded apart may be only a part of one.
  const scrubbed = scrubText(known.scrub(line), known);
  if (scrubbed === line || parseJson(scrubbed) !== undefined || parseJson(line) === undefined) {
    return scrubbed;
  }
  // A secret was written as a number, or had a part of the syntax in it.
  const mended = line.replace(JSON_VALUE, (json) => {
    const value = json.startsWith('"') ? JSON.parse(json) : json;
    const hidden = scrubText(value, known);
    return hidden === value ? json : escapeControls(JSON.stringify(hidden));
  });
  return scrubText(mended, known);
}
