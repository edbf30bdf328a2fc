/** A statement, read against the tables that it names. */
import { statementsOf } from "../text.ts";
import { Phrases, type Span } from "./phrases.ts";
import { queriesIn, type Query, storesIn } from "./queries.ts";
import { type Column, type Schema, typeOf } from "./schema.ts";

/** A `Store`, with its table's columns in place of their names. */
export interface Filling {
  readonly columns: readonly (Column | undefined)[];
  readonly values: readonly (readonly Span[])[];
  readonly select: Span | undefined;
}

/** A column that the statement makes, with its default or the expression that generates it. */
export interface Declared {
  readonly column: Column;
  readonly value: Span | undefined;
}

export class Reading {
  readonly phrases: Phrases;
  readonly queries: readonly Query[];
  readonly fillings: readonly Filling[];
  readonly declared: readonly Declared[];
  /** Whether it is kept in the file, as a table, a view or a trigger is, and is not run now. */
  readonly defines: boolean;

  constructor(readonly source: string, readonly schema: Schema) {
    const phrases = this.phrases = new Phrases(statementsOf(source, "sqlite")[0]);
    const { words } = phrases;
    this.queries = queriesIn(phrases);
    const isTable = /^(?:create|alter) (?:temp\w* )?table /.test(words.slice(0, 4).join(" "));
    const copies = isTable && this.queries.length > 0;
    this.defines = words[0] === "alter" || words[0] === "create" && !copies;
    this.declared = isTable && !copies ? declaredIn(phrases) : [];
    this.fillings = storesIn(phrases, this.queries).map(({ table, columns, values, select }) => {
      const all = schema.columnsOf(table).filter(({ isGenerated }) => !isGenerated);
      const named = (name?: string) => all.find((column) => column.name.toLowerCase() === name);
      return { columns: columns?.map(named) ?? all, values, select };
    });
  }
}

function declaredIn(phrases: Phrases): Declared[] {
  const { words } = phrases;
  const add = words.indexOf("add");
  const added: Span = [words[add + 1] === "column" ? add + 2 : add + 1, words.length - 1];
  const items = words[0] === "create" ? phrases.itemsOf([0, 0]) : add < 0 ? [] : [added];
  return items.map(([first, last]) => {
    const before = phrases.outermost(first + 1, last)
      .find((at) => words[at] === "as" || words[at] === "default" && words[at - 1] !== "set");
    const name = phrases.nameAt(first) ?? "";
    const isGenerated = words[before ?? -1] === "as";
    const column = { table: "", name, type: typeOf(words[first + 1]), isGenerated };
    const mayBeTime = before !== undefined && /^(?:[(']|current_)/.test(words[before + 1]);
    return { column, value: mayBeTime ? [before + 1, phrases.across(before + 1)] : undefined };
  });
}
