/** Finding secrets inside text: JSON, forms, URLs, multipart bodies and the headers that hold them. */
import { fromBinary, toBinary, utf8 } from "./encoded.ts";
import { DISTINCT, type Secrets } from "./secrets.ts";

/** What a field's name says of its value. */
export interface Names {
  isSecret(name: string): boolean;
  isKept(name: string): boolean;
}

const JSON_STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?/g;
const JSON_FIELD = /("([\w. -]{1,64})"\s{0,8}:\s{0,8})("[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\d{3,})/g;
const URL_PART = /[^\s&=?#/;"<>]+/g;
const PAIR = /(?<=^|[\s?&#;,("'])([\w.[\]%-]{1,64})(?:=| = (?='))/g;
const PAIR_VALUE = /'([^'\n]*)'|"([^"\n]*)"|([^\s&;"<>]+)/y;
const FORM = /^[\w.[\]%+-]+=[^\r\n]*$/;
const USER_INFO = /(:\/\/[^\s/:@]{0,256}:)([^\s/@]{1,1024})@/g;
const FORM_PART =
  /(; ?name="?([^"\r\n;]{1,64})"?(?:[^\r]{0,512}\r\n){1,4}?\r\n)([^]*?)(?=\r\n--|$)/g;

/** Replaces the secrets that are known, in any spelling. */
export function scrubText(text: string, secrets: Secrets): string {
  const respelled = (
    written: string,
    meant: string | undefined,
    write: (text: string) => string,
  ) => {
    const scrubbed = meant === undefined || meant === written ? meant : secrets.scrub(meant);
    return scrubbed === meant ? written : write(scrubbed!);
  };
  secrets.spend(text.length);
  if (text.includes("\\")) {
    text = text.replace(JSON_STRING, (literal) => {
      const meant = literal.includes("\\") ? parseJson(literal) as string : undefined;
      const scrubbed = meant && scrubText(meant, secrets);
      return scrubbed === meant ? literal : JSON.stringify(scrubbed);
    });
  }
  if (/[%+]/.test(text)) {
    text = text.replace(URL_PART, (part) => {
      if (!/[%+]/.test(part)) return part;
      const inForm = respelled(part, unescape(part.replaceAll("+", " ")), escape);
      return inForm === part ? respelled(part, unescape(part), escape) : inForm;
    });
  }
  return secrets.scrub(text);
}

/** The parts of a URL or a form that are escaped, and may be a URL, a form or JSON themselves. */
export function escapedParts(text: string): string[] {
  if (!text.includes("%")) return [];
  return (text.match(URL_PART) ?? []).filter((part) => /%(?:3d|22|40)/i.test(part))
    .map((part) => unescape(part.replaceAll("+", " ")));
}

/** Replaces the value of each field in `text` that has a secret's name. */
export function hideFields(text: string, names: Names, secrets: Secrets): string {
  if (text.includes('"')) {
    text = text.replace(JSON_FIELD, (field, start: string, name: string, value: string) => {
      if (!names.isSecret(name)) return field;
      if (value[0] !== '"') return isQuantity(name) ? field : start + secrets.hide(value);
      const meant = parseJson(value) as string | undefined;
      // A body that is cut short or malformed must stay so.
      if (meant !== undefined) return `${start}"${secrets.hide(meant)}"`;
      return start + value.replace(/[^"]+/g, (piece) => secrets.hide(piece));
    });
  }
  if (text.includes("\r\n\r\n")) {
    text = text.replace(
      FORM_PART,
      (part, head: string, name: string, value: string) =>
        names.isSecret(name) ? head + secrets.hide(fromWire(value)) : part,
    );
  }
  if (text.includes("@")) {
    text = text.replace(USER_INFO, (_, start, word) => `${start}${secrets.hide(unescape(word))}@`);
  }
  return text.includes("=") ? hidePairs(text, names, secrets) : text;
}

function hidePairs(text: string, names: Names, secrets: Secrets): string {
  const isForm = FORM.test(text.trimEnd());
  let [hidden, from] = ["", 0];
  for (const { 0: start, 1: name, index } of text.matchAll(PAIR)) {
    if (index < from || !names.isSecret(unescape(name))) continue;
    const at = PAIR_VALUE.lastIndex = index + start.length;
    const inUrl = (isForm && index === 0) || /[?&#]/.test(text.charAt(index - 1));
    const [written, single, double, bare] = PAIR_VALUE.exec(text) ?? [];
    // In SQL, what follows the name is often a parameter.
    if (written === undefined || (!inUrl && /^(?:[?:@]|\$\d)/.test(written))) continue;
    const end = isForm && inUrl ? text.indexOf("&", at) : at + written.length;
    const value = isForm && inUrl ? text.slice(at, end < 0 ? undefined : end).trimEnd() : bare;
    const quote = value === undefined ? written[0] : "";
    const meant = inUrl && value ? unescape(value.replaceAll("+", " ")) : value ?? single ?? double;
    const standIn = secrets.hide(meant);
    if (value !== undefined && value !== meant) secrets.alias(value, standIn);
    hidden += text.slice(from, at) + quote + standIn + quote;
    from = at + (value ?? written).length;
  }
  return hidden + text.slice(from);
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
      if (names.isKept(key.trim())) return all;
      const meant = unescape(written.trim().replace(/^"(.*)"$/, "$1"));
      // A short preference, such as "en", is not looked for in the rest of the recording.
      const spread = meant.length >= DISTINCT || names.isSecret(key.trim());
      return (key ? `${key}=` : "") + secrets.hide(meant, spread);
    });
  if (/^cookie$/i.test(name)) return value.split(";").map(cookie).join(";");
  if (/^set-cookie$/i.test(name)) return value.replace(/^[^;\n]+/gm, cookie);
  if (!/^(?:proxy-)?authorization$/i.test(name)) return undefined;
  const [, scheme = "", credentials] = /^([a-z]{1,16} +)?([^]*)$/i.exec(value)!;
  return scheme + (/^basic/i.test(scheme) && hideLogin(credentials, secrets) ||
    secrets.hide(credentials));
}

/** Keeps the user's name. https://www.rfc-editor.org/rfc/rfc7617#section-2 */
function hideLogin(credentials: string, secrets: Secrets): string | undefined {
  if (secrets.standIns.has(credentials)) return credentials;
  let login;
  try {
    login = atob(credentials);
  } catch {
    return undefined;
  }
  const colon = login.indexOf(":");
  if (colon < 0) return undefined;
  const [user, password] = [login.slice(0, colon), login.slice(colon + 1)];
  // Some services take an API key as the name, with no password.
  const hidden = password === ""
    ? `${secrets.hide(fromWire(user))}:`
    : `${user}:${secrets.hide(fromWire(password))}`;
  secrets.alias(credentials, btoa(hidden));
  return btoa(hidden);
}

/** Whether a number under this name, such as `max_tokens`, measures secrets and is not one. */
export function isQuantity(name: string): boolean {
  return /(?:s|count|length|size|limit|expir[a-z]*|_in|_at|At|ttl|age|id)$/i.test(name);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Text that may hold one character for each byte: UTF-8 if it can be read so, and else Latin-1. */
function fromWire(text: string): string {
  return /[^\0-\xff]/.test(text) ? text : utf8(fromBinary(text)) ?? text;
}

function unescape(text: string): string {
  const byte = (hex: string) => parseInt(hex, 16);
  return text.replace(
    /(?:%[\da-f]{2})+/gi,
    (run) => fromWire(toBinary(Uint8Array.from(run.slice(1).split("%"), byte))),
  );
}

function escape(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}
