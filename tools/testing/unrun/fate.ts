/**
 * What the source around a call does with its result. At run time, a program that is kept for a
 * branch that was not taken looks the same as one that was forgotten. Its text tells them apart.
 */

/** `returned` leaves the question to the caller, and `kept` means that some path may run it. */
export type Fate = "dropped" | "returned" | "kept";

const NOT_CODE = /\/\/.*|\/\*[^]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;
const TYPE_ARGUMENTS = /(?<=\w)<(?:[^<>()]|<[^<>()]*>)*>(?=\()/g;

/** The same positions, with comments, strings and the type arguments of calls left blank. */
export function codeOf(source: string): string {
  const blank = (text: string) => text.replace(/[^\n]/g, " ");
  return source.replace(NOT_CODE, blank).replace(TYPE_ARGUMENTS, blank);
}

/** A name with its members and calls, once brackets have been emptied. */
const PATH = String.raw`(?:[\w$\s.()[\]]|\?\.)*`;
const RUN = new RegExp(String.raw`yield\s*\*${PATH}$`);
const TESTED_BEFORE = new RegExp(String.raw`(?:!|[=!]=|\+|\btypeof\b|\bvoid\b)${PATH}$`);
const TESTED_AFTER = new RegExp(String.raw`^${PATH}(?:\?(?![.?])|&&|\|\||[=!]=|\+)`);
const DISCARDS_RESULTS = /^(?:forEach|filter|some|every|find\w*|sort)\b/;
const RUNS_NOTHING =
  /(?:(?<![.\w$])(?:if|while|switch|String|Boolean|Number|text|json)|\b(?:console|JSON)\.\w+)\s*$/;
const COLLECTS = /([\w$]+)\.(?:push|unshift|add|set)\s*$/;

/** The fate of the expression at `at` in `code`. */
export function fateAt(code: string, at: number, depth = 0): Fate {
  if (depth > 20) return "kept";
  const [before, start] = clause(code, at - 1, -1);
  const [after] = clause(code, at, 1);
  if (RUN.test(before)) return "kept";
  if (TESTED_BEFORE.test(before) || TESTED_AFTER.test(after) || DISCARDS_RESULTS.test(after)) {
    return "dropped";
  }
  // A branch of `yield* test ? one : other`.
  if (/yield\s*\*[^]*[?:]/.test(before) && !before.includes("=>")) return "kept";
  if (/=>|(?<!\.)\breturn\b/.test(before)) return "returned";
  const declared = /\b(?:const|let|var)\s+([\w$]+)/.exec(before);
  if (declared !== null) return fateOfName(code, declared[1], at, depth);
  if (/[^=!<>]=(?!=)/.test(before)) return "kept";

  const opener = code[start] === "," ? edge(code, start, -1) : start;
  const outside = code.slice(Math.max(0, opener - 80), Math.max(0, opener));
  const isObject = code[opener] === "{" && /(?:[(,:[?]|= |\breturn)\s*$/.test(outside);
  if (code[start] === ";" || !(isObject || /[([]/.test(code[opener] ?? ""))) return "dropped";
  if (code[opener] !== "(") return fateAt(code, opener, depth + 1);
  if (RUNS_NOTHING.test(outside)) return "dropped";
  const collection = COLLECTS.exec(outside);
  if (collection === null) return fateAt(code, opener, depth + 1);
  const made = code.slice(0, at).search(declaration(collection[1]));
  return made < 0 ? "kept" : fateOfName(code, collection[1], made, depth, opener);
}

const escaped = (name: string) => name.replaceAll("$", "\\$");

/** Matches the last declaration of `name`. */
function declaration(name: string): RegExp {
  const declares = String.raw`(?:const|let)\s+${escaped(name)}\b`;
  return new RegExp(String.raw`(?<=${declares})(?![^]*${declares})`);
}

/** A variable is kept if any later use in its block is, apart from adding to it. */
function fateOfName(code: string, name: string, from: number, depth: number, added = -1): Fate {
  const uses = new RegExp(String.raw`(?<![\w$]|[^.]\.)${escaped(name)}(?![\w$])`, "g");
  for (const { index } of code.slice(from, edge(code, from, 1)).matchAll(uses)) {
    const at = from + index;
    const adds = added >= 0 && /^[\w$]+\.(?:push|unshift|add|set|length)\b/.test(code.slice(at));
    if (index > 0 && !adds && fateAt(code, at, depth + 1) !== "dropped") return "kept";
  }
  return "dropped";
}

/** The position of the bracket that encloses `from`, before or after it. */
function edge(code: string, from: number, step: 1 | -1): number {
  let at = from - step;
  do at = clause(code, at + step, step)[1]; while (code[at] === "," || code[at] === ";");
  return at;
}

/** The text up to the next comma, semicolon or enclosing bracket, with inner brackets emptied. */
function clause(code: string, from: number, step: 1 | -1): [text: string, end: number] {
  const [enters, leaves] = step > 0 ? ["([{", ")]}"] : [")]}", "([{"];
  const kept: string[] = [];
  let [at, depth] = [from, 0];
  for (; at >= 0 && at < code.length; at += step) {
    const mark = code[at];
    if (depth === 0 && (leaves.includes(mark) || mark === "," || mark === ";")) break;
    if (leaves.includes(mark)) depth--;
    if (depth === 0) kept.push(mark);
    if (enters.includes(mark)) depth++;
  }
  const text = (step > 0 ? kept : kept.reverse()).join("");
  // A block that ends its line ends a statement too.
  return [step > 0 ? text : text.split(/\}[ \t]*\n(?!\s*[?:.])/).at(-1)!, at];
}
