/** Finding secrets inside text: JSON, XML, forms, URLs, multipart bodies, log lines and headers. */
import { unescapeText } from "../../html/escape.ts";
import { fromBinary, toBinary, utf8 } from "../format/encoded.ts";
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
const ELEMENT =
  /(<(?:\w{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?>(?:<!\[CDATA\[)?)([^<]+?)(?=<\/|\]\]>)/g;
/** As GraphQL and printed objects have it: `password: "x"`. */
const LABELLED = /(?<![\w.-])(([\w.-]{1,64})'?: ?(["']))((?:(?!\3)[^\\\n]|\\.){1,4096})(?=\3)/g;
/** As YAML and printed headers have it: a line of `password: x`. */
const LINE = /^([ \t-]{0,64}([\w.][\w.-]{0,63}): (?:Bearer |Basic )?)([^\s"'$[{]\S*)(?=\r?$)/gm;
/** Too plain a name to mean a secret, unless it is in a URL and its value looks like one. */
const OPAQUE_PAIR = /([?&#](?:key|code)=)((?=[\w.~%-]{0,64}\d)[\w.~%-]{20,})(?![^\s&#"'<>])/g;

/** Ways to write bytes as text: a run of such text, how to read it, and how to write it. */
const ARMOURS: readonly [RegExp, (run: string) => string, (binary: string) => string][] = [
  [
    /(?:[\da-f]{2}){6,}/gi,
    (run) => run.replace(/../g, fromHex),
    (all) => all.replace(/[^]/g, toHex),
  ],
  [/[a-z\d+/]{11,}={0,2}/gi, fromBase64, btoa],
  [
    /[\w-]{11,}={0,2}/g,
    (run) => fromBase64(run.replaceAll("-", "+").replaceAll("_", "/")),
    (binary) => btoa(binary).replaceAll("+", "-").replaceAll("/", "_"),
  ],
];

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
  return secrets.standIns.size === 0 ? text : scrubArmoured(secrets.scrub(text), secrets);
}

function scrubArmoured(text: string, secrets: Secrets): string {
  for (const [runs, read, write] of ARMOURS) {
    text = text.replace(runs, (run) => {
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
  if (text.includes("</")) {
    text = text.replace(
      ELEMENT,
      (element, start: string, name: string, value: string) =>
        names.isSecret(name) && value.trim() !== ""
          ? start + secrets.hide(unescapeText(value.trim()))
          : element,
    );
  }
  if (text.includes(":")) {
    const hide = (field: string, start: string, name: string, value: string) =>
      names.isSecret(name) && !(isQuantity(name) && /^\d+$/.test(value))
        ? start + secrets.hide(parseJson(`"${value}"`) as string | undefined ?? value)
        : field;
    text = text.replace(LINE, hide)
      .replace(LABELLED, (field, start, name, _, value) => hide(field, start, name, value));
  }
  if (text.includes("@")) {
    text = text.replace(USER_INFO, (_, start, word) => `${start}${secrets.hide(unescape(word))}@`);
  }
  if (!text.includes("=")) return text;
  return hidePairs(text, names, secrets).replace(
    OPAQUE_PAIR,
    (pair, start: string, value: string) =>
      names.isKept(start) ? pair : start + secrets.hide(unescape(value)),
  );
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
    if (standIn === meant) continue;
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
      const standIn = secrets.hide(meant, spread);
      return standIn === meant ? all : (key ? `${key}=` : "") + standIn;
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

function fromBase64(run: string): string {
  const digits = run.slice(0, run.includes("=") ? run.indexOf("=") : undefined);
  return atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits);
}

function fromHex(pair: string): string {
  return String.fromCharCode(parseInt(pair, 16));
}

function toHex(byte: string): string {
  return byte.charCodeAt(0).toString(16).padStart(2, "0");
}

function escape(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}
