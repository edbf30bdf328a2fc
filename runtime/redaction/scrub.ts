/** Finding known secrets in text that may have escaped or encoded them. */
import { Bytes, encodable } from "../bytes.ts";
import {
  escapeControls,
  fromBase64,
  fromBinary,
  fromPrinted,
  inForm,
  parseJson,
  toBinary,
  unescapeUrl,
} from "./encodings.ts";
import type { KnownSecrets } from "./known.ts";

/** Reading one escaped piece takes as long as comparing this many characters. */
const ESCAPED = 2000;

export const JSON_STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?/g;
/** A string inside a printed object or list. */
const PRINTED_STRING = /(?<=[:,[> ] )(["'`])(?:\\.|(?!\1)[^\\\n])*\1/g;
const URL_PART = /[^\s&=?#/;"<>]+/g;
/** A whole value in JSON, XML or a form that is as long as a card's security code. */
const SHORT_VALUE = /(?<=")\w{3}(?="(?!:))|(?<=>)\w{3}(?=<\/)|(?<=\w=)\w{3}(?=&|$)/g;

const escape = (text: string, space: string) =>
  encodeURIComponent(text.toWellFormed()).replaceAll("%20", space);

/** Ways to write bytes as text: a run of such text, how to read it, and how to write it. */
const ARMOURS: readonly [RegExp, (run: string) => string, (binary: string) => string][] = [
  [
    /(?:[\da-f]{2}){6,}/gi,
    (run) => toBinary(Bytes.fromHex(run)),
    (binary) => encodable(fromBinary(binary)).toHex(),
  ],
  [/[a-z\d+/]{11,}={0,2}/gi, fromBase64, btoa],
  [
    /[\w-]{11,}={0,2}/g,
    (run) => /[_-]/.test(run) ? fromBase64(run, "base64url") : "",
    (binary) => encodable(fromBinary(binary)).toBase64({ alphabet: "base64url" }),
  ],
];

/** Replaces the secrets that are known, in any spelling. */
export function scrubText(text: string, secrets: KnownSecrets): string {
  secrets.spend(text.length);
  if (text.includes("\\")) {
    text = text.replace(PRINTED_STRING, (literal) => {
      if (!literal.includes("\\") || parseJson(literal) !== undefined) return literal;
      secrets.spend(ESCAPED);
      const meant = fromPrinted(literal);
      const scrubbed = scrubText(meant, secrets);
      return scrubbed === meant ? literal : escapeControls(Deno.inspect(scrubbed));
    });
    text = text.replace(JSON_STRING, (literal) => {
      if (!literal.includes("\\")) return literal;
      secrets.spend(ESCAPED);
      const meant = parseJson(literal) as string | undefined;
      const scrubbed = meant && scrubText(meant, secrets);
      return scrubbed === meant ? literal : escapeControls(JSON.stringify(scrubbed));
    });
  }
  if (/[%+]/.test(text)) {
    text = text.replace(URL_PART, (part) => {
      if (!/[%+]/.test(part)) return part;
      secrets.spend(ESCAPED);
      for (
        const meant of part.includes("+") ? [inForm(part), unescapeUrl(part)] : [unescapeUrl(part)]
      ) {
        const scrubbed = meant === part ? meant : secrets.scrub(meant);
        if (scrubbed !== meant) return escape(scrubbed, part.includes("+") ? "+" : "%20");
      }
      return part;
    });
  }
  if (secrets.standIns.size === 0) return text;
  text = secrets.scrub(text).replace(SHORT_VALUE, (value) => secrets.scrub(value));
  for (const [runs, read, write] of ARMOURS) {
    text = text.replace(runs, (run) => {
      if (run.length < secrets.shortest) return run;
      const binary = read(run);
      const scrubbed = secrets.scrub(binary);
      if (scrubbed === binary) return run;
      const standIn = run.endsWith("=") ? write(scrubbed) : write(scrubbed).replace(/=+$/, "");
      // The code may hold the real secret, and spell it this way in a replay.
      secrets.standIns.add(standIn);
      return standIn;
    });
  }
  return text;
}

/** The parts of a URL or a form that are escaped, and may be a URL, a form or JSON themselves. */
export function escapedParts(text: string): string[] {
  const parts = text.includes("%") && text.match(URL_PART) || [];
  return parts.filter((part) => /%(?:3d|22|40)/i.test(part)).map(inForm);
}
