/** Whether a program is asking for what it asked for when it was recorded. */
import { dataOf, type Encoded, type Fields, isTagged } from "../format/encoded.ts";
import { SHORTEST } from "../../../runtime/support.ts";

/** These differ from run to run, or are not read while a replay compares. */
const IGNORED: Readonly<Record<string, readonly string[]>> = {
  Error: ["stack"],
  Blob: ["body", "lastModified"],
  Response: ["body"],
};

/** What ends a value in JSON, a form, a URL, markup or a header, and the ways to escape that. */
const SEPARATOR = /["&<\n]/;
const ESCAPE = /\\.|&#?\w+;/g;

/**
 * Makes the test of whether `text` is `pattern` with a value in the place of each stand-in. That
 * value must not run on into the next field, or a field that was added would pass for part of it.
 */
export function coverage(standIns: readonly string[]): (pattern: string, text: string) => boolean {
  const whole = new Set(standIns);
  const longestFirst = standIns.filter(({ length }) => length >= SHORTEST)
    .sort((a, b) => b.length - a.length);
  /** Every other piece is a stand-in. */
  const cut = (pieces: string[], standIn: string) =>
    pieces.flatMap((piece, at) =>
      at % 2 ? piece : piece.split(standIn).flatMap((each) => [standIn, each]).slice(1)
    );

  return (pattern: string, text: string) => {
    if (whole.has(pattern)) return true;
    const pieces = longestFirst.reduce(cut, [pattern]);
    if (!text.startsWith(pieces[0])) return false;
    let at = pieces[0].length;
    for (let index = 1; index < pieces.length; index += 2) {
      const [standIn, after] = [pieces[index], pieces[index + 1]];
      const find = (from: number) =>
        index === pieces.length - 2 ? text.length - after.length : text.indexOf(after, from);
      let end = at + standIn.length;
      if (text.startsWith(standIn, at)) {
        // Redaction may have taken the quote after a secret for a part of it.
        const from = end;
        if ((end = find(from)) < from || /\w/.test(text.slice(from, end))) return false;
      } else if (find(end) !== end) {
        end = find(at);
        if (end < at || SEPARATOR.test(text.slice(at, end).replace(ESCAPE, ""))) return false;
      }
      if (!text.startsWith(after, end)) return false;
      at = end + after.length;
    }
    return at === text.length;
  };
}

/**
 * Makes the comparison for one recording. A stand-in matches any value, since the code may hold the
 * real secret, and so does a value that was not kept. The order of an object's fields is ignored.
 */
export function comparison(
  standIns: readonly string[],
): (recorded: Encoded, asked: Encoded) => boolean {
  const whole = new Set(standIns);
  const covers = coverage(standIns);
  const sameText = (a: string, b: string) => a === b || covers(a, b) || covers(b, a);

  const sameFields = (recorded: Fields, asked: Fields, ignored: readonly string[] = []) => {
    const keys = Object.keys(recorded);
    const others = Object.keys(asked).filter((key) => !Object.hasOwn(recorded, key));
    return keys.length === Object.keys(asked).length && keys.every((key) => {
      const match = Object.hasOwn(asked, key) ? key : others.find((other) => sameText(key, other));
      return match !== undefined && (ignored.includes(key) || same(recorded[key], asked[match]));
    });
  };

  const same = (recorded: Encoded, asked: Encoded): boolean => {
    [recorded, asked] = [dataOf(recorded), dataOf(asked)];
    if (recorded === asked) return true;
    if (isTagged(recorded)) {
      if (recorded.$ === "unkept") return true;
      if (!isTagged(asked) || recorded.$ !== asked.$) return false;
      if (recorded.$ === "Secret") return true;
      const [a = null, b = null] = [recorded.v, asked.v];
      if (recorded.$ === "bytes") return sameBytes(atob(`${a}`), atob(`${b}`));
      const ignored = IGNORED[recorded.$];
      return ignored === undefined ? same(a, b) : sameFields(a as Fields, b as Fields, ignored);
    }
    if (typeof recorded !== typeof asked || recorded === null || asked === null) return false;
    if (typeof recorded === "string") return sameText(recorded, asked as string);
    if (typeof recorded !== "object") return whole.has(`${recorded}`);
    if (!Array.isArray(recorded)) {
      return !Array.isArray(asked) && sameFields(recorded, asked as Fields);
    }
    return Array.isArray(asked) && recorded.length === asked.length &&
      recorded.every((each, index) => same(each, asked[index]));
  };
  const sameBytes = (a: string, b: string) =>
    sameText(a, b) || (a.length === b.length && /^\0+$/.test(a));
  return same;
}
