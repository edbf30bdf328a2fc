/** Whether a program is asking for what it asked for when it was recorded. */
import { dataOf, type Encoded, type Fields, isTagged } from "../format/encoded.ts";
import { SHORTEST } from "../redaction/secrets.ts";

/** These differ from run to run, or are not read while a replay compares. */
const IGNORED: Readonly<Record<string, readonly string[]>> = {
  Error: ["stack"],
  Blob: ["body", "lastModified"],
  Response: ["body"],
};

/** Makes the test of whether `text` is `pattern` with something in the place of its stand-ins. */
export function coverage(standIns: readonly string[]): (pattern: string, text: string) => boolean {
  const whole = new Set(standIns);
  const longestFirst = standIns.filter(({ length }) => length >= SHORTEST)
    .sort((a, b) => b.length - a.length);

  return (pattern: string, text: string) => {
    if (whole.has(pattern)) return true;
    const [first, ...pieces] = longestFirst
      .reduce<string[]>((pieces, standIn) => pieces.flatMap((piece) => piece.split(standIn)), [
        pattern,
      ]);
    const last = pieces.pop();
    if (last === undefined || !text.startsWith(first)) return false;
    let at = first.length;
    for (const piece of pieces) {
      if ((at = text.indexOf(piece, at)) < 0) return false;
      at += piece.length;
    }
    return text.length - last.length >= at && text.endsWith(last);
  };
}

/**
 * Makes the comparison for one recording. A stand-in matches anything, since the code may hold the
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
      if (recorded.$ === "unkept" && recorded.v === undefined) return true;
      if (recorded.$ === "unkept") {
        return (isTagged(asked) && asked.$ === "unkept") || same(fieldsOf(recorded), asked);
      }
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

/** Version 1 marks an instance of a class, and keeps its fields beside the mark. */
const fieldsOf = (mark: Fields) => (mark.v as Fields).fields;
