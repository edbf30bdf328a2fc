/** What a statement may leave on its connection, where the connection's next user would find it. */
import { type Dialect, type Token, unquoted } from "./tokens.ts";

/**
 * - `none`: nothing.
 * - `local`: a setting that ends with the transaction.
 * - `unseen`: it calls a function, which might change a setting.
 * - `routine`: it defines a routine, or may run one whose source leaves something.
 * - `session`: a setting, a lock, a temporary table or the like, which would outlast the transaction.
 * - `anything`: it is a block of code, which might leave any of those.
 */
export type Trace = "none" | "local" | "unseen" | "routine" | "session" | "anything";

const ORDER: readonly Trace[] = ["none", "local", "unseen", "routine", "session", "anything"];

export function wider(one: Trace, other: Trace): Trace {
  return ORDER.indexOf(one) > ORDER.indexOf(other) ? one : other;
}

/** Whether its connection is closed after it. */
export function isLasting(trace: Trace): boolean {
  return trace === "session" || trace === "anything";
}

export function traceOf(statements: readonly Token[][], dialect: Dialect): Trace {
  const read = dialect === "sqlite" ? onSqlite : onPostgres;
  return statements.map((tokens) => read(tokens.map(unquoted))).reduce(wider);
}

/** The pragmas that change what later statements of the connection do, and not only how fast. */
export const SESSION_PRAGMAS: readonly string[] = [
  "query_only",
  "foreign_keys",
  "defer_foreign_keys",
  "ignore_check_constraints",
  "recursive_triggers",
  "case_sensitive_like",
  "reverse_unordered_selects",
  "legacy_alter_table",
  "writable_schema",
];
const PRAGMA = new RegExp(String.raw`^pragma (?:\w+ \. )?(?:${SESSION_PRAGMAS.join("|")}) [=(]`);

function onSqlite(words: readonly string[]): Trace {
  const head = words.slice(0, 8).join(" ");
  const temporary = /^create (?:temp|temporary) |^create \w+ (?:if not exists )?temp \. /;
  return PRAGMA.test(head) || temporary.test(head) ? "session" : "none";
}

const OF_THE_SESSION = /^(?:set|reset|discard|listen|prepare|deallocate|load)$/;
const SESSION_LOCK = /^pg_(?:try_)?advisory_lock(?:_shared)?$/;

/** Words before a parenthesis that are known to change no setting. Any other costs only a reset. */
const HARMLESS = new Set(
  `select from where and or not in on as by set values exists any all some join using conflict over
  filter group having when then else case between like ilike is distinct union except intersect limit
  offset returning lateral materialized array row cast varchar numeric decimal timestamp timestamptz
  count sum min max avg coalesce nullif greatest least abs round floor ceil lower upper length substr
  substring trim ltrim rtrim replace concat now extract date_trunc to_char unnest generate_series
  array_agg string_agg json_agg jsonb_agg json_build_object jsonb_build_object row_number rank
  statement_timestamp json_to_recordset gen_random_uuid current_setting set_config pg_advisory_xact_lock pg_try_advisory_xact_lock`
    .split(/\s+/),
);

function onPostgres(words: readonly string[]): Trace {
  const [first, second] = words;
  if (first === "set" && /^(?:local|transaction|constraints)$/.test(second)) return "local";
  if (OF_THE_SESSION.test(first)) return "session";
  if (first === "declare" && words.includes("hold")) return "session";
  if (first === "update" && words.slice(1, 4).includes("pg_settings")) return "session";
  if (first === "do") return "anything";
  if (
    /^create (?:or replace )?(?:function|procedure|extension) /.test(words.slice(0, 5).join(" "))
  ) {
    return "routine";
  }
  const defines = /^(?:create|alter|drop|grant|revoke|comment)$/.test(first) &&
    !words.includes("select");
  let trace: Trace = "none";
  for (const [at, word] of words.entries()) {
    if (isTemporary(words, at)) return "session";
    if (defines || words[at + 1] !== "(" || !/^[\p{L}_]/u.test(word)) continue;
    if (SESSION_LOCK.test(word)) return "session";
    if (word === "set_config" && lastArgument(words, at + 1) !== "true") return "session";
    const isTable = words[at - 1] === "into" || words[at - 1] === "as";
    if (!isTable && !HARMLESS.has(word)) trace = "unseen";
  }
  return trace;
}

function isTemporary(words: readonly string[], at: number): boolean {
  if (words[at] === "pg_temp") return words[0] === "create" && words[at + 1] === ".";
  if (words[at] !== "temp" && words[at] !== "temporary") return false;
  if (words[at - 1] === "into") return !words.includes("insert") && !words.includes("merge");
  return words[0] === "create" && /^(?:create|local|global|replace)$/.test(words[at - 1]) &&
    !words.join(" ").includes("on commit drop");
}

/** The last argument of the call whose parenthesis opens at `open`, if it is one word. */
function lastArgument(words: readonly string[], open: number): string | undefined {
  let depth = 0;
  for (let at = open; at < words.length; at++) {
    if (words[at] === "(") depth++;
    if (words[at] === ")" && --depth === 0) {
      return words[at - 2] === "," ? words[at - 1] : undefined;
    }
  }
}
