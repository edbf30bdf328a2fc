/** A positional parameter has no name, but its statement says which column it is for. */

const STATEMENT = /^\s*(?:select|insert|replace|update|delete|with)\b/i;
const TOKEN = /'[^']*(?:''[^']*)*'|--.*|\?\d*|\$\d+|\w+|[(),=]|[^\s"`[\]]/g;

/** The value that a statement sets a column to, or compares it with. */
export interface Bound {
  readonly column: string;
  /** The index of a parameter, or the text of a string literal. */
  readonly value: number | string;
}

/** Reads `column = value` and `(columns) VALUES (values)`. Text that is no statement has none. */
export function* boundColumns(sql: string): Generator<Bound> {
  if (!STATEMENT.test(sql)) return;
  let [previous, compared] = ["", ""];
  let [depth, position, parameters] = [0, 0, 0];
  /** The words between the last parentheses, which are the columns once `VALUES` follows. */
  let listed: string[] = [];
  let columns: readonly string[] = [];
  for (const [token] of sql.matchAll(TOKEN)) {
    const column = compared || (depth > 0 && columns[position]);
    if (/^(?:\?|\$\d)/.test(token)) {
      const value = token === "?" ? parameters : Number(token.slice(1)) - 1;
      parameters = Math.max(parameters, value + 1);
      if (column) yield { column, value };
    } else if (token[0] === "'") {
      if (column) yield { column, value: token.slice(1, -1).replaceAll("''", "'") };
    } else if (token === "(") {
      if (depth++ === 0) [listed, position] = [[], 0];
    } else if (token === ")") depth--;
    else if (token === ",") position += Number(depth === 1);
    else if (/^\w/.test(token)) {
      if (depth > 0) listed.push(token);
      else columns = /^values$/i.test(token) ? listed : [];
    }
    compared = token === "=" ? previous : "";
    previous = token;
  }
}
