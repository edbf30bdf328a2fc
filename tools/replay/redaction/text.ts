/** Finding secrets inside text: JSON, XML, forms, URLs, multipart bodies, log lines and headers. */
import { unescapeText } from "../../../server/html/escape.ts";
import { fromBase64, fromWire, inForm, parseJson, unescapeUrl } from "../../../runtime/support.ts";
import { isCardNumber, looksRandom, type Names } from "./names.ts";
import type { Secrets } from "./secrets.ts";

/** Before a value in quotes: in JSON, GraphQL, SQL, attributes and printed objects. */
const LABEL = /(?<![\w.-])([\w.-]{1,64})["']?\s{0,8}[:=]\s{0,8}["']/g;
const ELEMENT = /<(?:\w+:)?([\w.-]{1,64})(?: [^<>]{0,256})?>\s*(?:<!\[CDATA\[)?/g;
const FORM_PART = /; ?name="?([^"\r\n;]{1,64})"?(?:[^\r]{0,512}\r\n){1,4}?\r\n/g;
const CARD = /(?<![\w.-])[2-6]\d{3}(?:(?:[ \xa0+-]|%20)?\d){11,12}(?![\w-])/g;
const inQuotes = (text: string) => parseJson(`"${text}"`) as string | undefined ?? text;

/**
 * The ways to write a named value in text: a sign that the text may have one, what comes before the
 * value, the value, and how to read it. Where the first group is no name, the value is a password.
 */
const FIELDS: readonly (readonly [RegExp, RegExp, RegExp, (written: string) => string])[] = [
  [/^[\w.[\]%+-]+=[^\r\n]*\r?\n?$/, /(?:^|&)([\w.[\]%+-]{1,64})=/g, /[^&\r\n]*/y, inForm],
  [/=/, /[?&#]([\w.[\]%-]{1,64})=/g, /[^\s&;"<>]*/y, inForm],
  [/["']/, LABEL, /(?<=")[^"\\\n]*(?:\\.[^"\\\n]*)*|[^'\\\n]*(?:(?:\\.|'')[^'\\\n]*)*/y, inQuotes],
  [/"/, /"([\w.-]{1,64})"\s{0,8}:\s{0,8}(?=\d{3})/g, /\d+/y, String],
  [/=/, /(?<=^|[\s;,("'])([\w.-]{1,64})=(?![?:@'"]|\$\d)/g, /[^\s&;"<>]*/y, String],
  // YAML and printed headers.
  [/: /, /^[ \t-]{0,64}(\w[\w.-]{0,63}): (?:Bearer |Basic )?/gm, /[^\s"'$[{]\S*(?=\r?$)/my, String],
  [/<\//, ELEMENT, /[^<]*?(?=\s?<\/|]]>)/y, unescapeText],
  [/\r\n\r\n/, FORM_PART, /[^]*?(?=\r\n--|$)/y, fromWire],
  [/@/, /:\/\/[^\s/:@]{0,256}:/g, /[^\s/@]{1,1024}(?=@)/y, unescapeUrl],
];

/** Replaces the value of each field in `text` that has a secret's name. */
export function hideFields(text: string, names: Names, secrets: Secrets): string {
  for (const [sign, heads, value, read] of FIELDS) {
    if (!sign.test(text)) continue;
    let [hidden, from] = ["", 0];
    for (const { 0: head, 1: given = "password", index } of text.matchAll(heads)) {
      const name = given.includes("%") ? unescapeUrl(given) : given;
      if (index < from || !names.mayBeSecret(name)) continue;
      const at = value.lastIndex = index + head.length;
      const [written = ""] = value.exec(text) ?? [];
      secrets.spend(8 * written.length);
      const meant = read(written);
      if (!names.isSecret(name, meant, read === inForm)) continue;
      const standIn = secrets.hide(meant, name);
      if (standIn === meant) continue;
      if (written !== meant) secrets.alias(written, standIn);
      hidden += text.slice(from, at) + standIn;
      from = at + written.length;
    }
    text = hidden + text.slice(from);
  }
  return text.replace(CARD, (written) => {
    const card = inForm(written);
    if (!isCardNumber(card)) return written;
    return secrets.hide(card, "card").replaceAll(" ", /\+|%20/.exec(written)?.[0] ?? " ");
  });
}

/** The value of a header that holds credentials among other things, or undefined for any other. */
export function hideInHeader(
  name: string,
  value: string,
  names: Names,
  secrets: Secrets,
): string | undefined {
  const cookie = (pair: string) =>
    pair.replace(/^(?:([^=]*)=)?([^]*)$/, (all, key: string = "", written: string) => {
      if (names.of(key.trim()) === "kept") return all;
      const meant = unescapeUrl(written.trim().replace(/^"(.*)"$/, "$1"));
      // A preference, such as the name of a plan, is not looked for in the rest of the recording.
      const spread = looksRandom(meant) || names.isSecret(key.trim(), meant);
      const standIn = secrets.hide(meant, key.trim(), spread);
      return standIn === meant ? all : (key ? `${key}=` : "") + standIn;
    });
  if (/^cookie$/i.test(name)) return value.split(";").map(cookie).join(";");
  if (/^set-cookie$/i.test(name)) return value.replace(/^[^;\n]+/gm, cookie);
  if (!/^(?:proxy-)?authorization$/i.test(name)) return undefined;
  const [, scheme = "", credentials] = /^([a-z]{1,16} +)?([^]*)$/i.exec(value)!;
  return scheme + (/^basic/i.test(scheme) && hideLogin(credentials, secrets) ||
    secrets.hide(credentials, name));
}

/** Keeps the user's name. https://www.rfc-editor.org/rfc/rfc7617#section-2 */
function hideLogin(credentials: string, secrets: Secrets): string | undefined {
  if (!/^(?:[a-z\d+/]{4})*[a-z\d+/]{2,4}={0,2}$/i.test(credentials)) return undefined;
  // Some services take an API key as the name, with no password.
  const [, before, secret, after] =
    /^([^:]*:(?=.)|)(.+?)((?<=^[^:]*):|)$/s.exec(fromBase64(credentials)) ?? [];
  if (secret === undefined) return undefined;
  const hidden = btoa(before + secrets.hide(fromWire(secret), "authorization") + after);
  secrets.alias(credentials, hidden);
  return hidden;
}
