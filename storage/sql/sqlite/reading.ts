/** A statement, read against the tables that it names. */
import { mistake } from "../errors.ts";
import { statementsOf } from "../text.ts";
import { unquoted } from "../tokens.ts";
import { Phrases, type Span } from "./phrases.ts";
import { queriesIn, type Query, storesIn } from "./queries.ts";
import type { Column, Schema } from "./schema.ts";

/** A `Store`, with its table's columns in place of their names. */
export interface Filling {
  readonly columns: readonly (Column | undefined)[];
  readonly values: readonly (readonly Span[])[];
  readonly select: Span | undefined;
}

export class Reading {
  readonly phrases: Phrases;
  readonly queries: readonly Query[];
  readonly fillings: readonly Filling[];
  /** All its words, without their quotes. */
  readonly names: ReadonlySet<string>;
  /** Whether it is kept in the file, as a table, a view or a trigger is, and is not run now. */
  readonly defines: boolean;

  constructor(readonly source: string, readonly schema: Schema) {
    const phrases = this.phrases = new Phrases(statementsOf(source, "sqlite")[0]);
    const { words } = phrases;
    this.names = new Set(phrases.tokens.map(unquoted));
    this.queries = queriesIn(phrases);
    const copies = words.slice(1, 3).includes("table") && words.includes("select");
    this.defines = words[0] === "alter" || words[0] === "create" && !copies;
    this.fillings = storesIn(phrases, this.queries).map(({ table, columns, values, select }) => {
      const all = schema.columnsOf(table).filter(({ isGenerated }) => !isGenerated);
      const named = (name?: string) => all.find((column) => column.name.toLowerCase() === name);
      return { columns: columns?.map(named) ?? all, values, select };
    });
  }

  /** The same, with the views that it uses spelled out in a `with`, where they can be edited. */
  withViews(): Reading {
    const { source, schema, phrases: { words, tokens } } = this;
    if (
      this.defines || !/^(?:select|values|with|insert|replace|update|delete|create)$/.test(words[0])
    ) {
      return this;
    }
    const common: string[] = [];
    const names = new Set(this.names);
    for (const name of names) {
      const definition = schema.viewNamed(name);
      if (definition === undefined) continue;
      const view = statementsOf(definition, "sqlite")[0];
      const as = view.findIndex(({ word }) => word === "as");
      const body = definition.slice(view[as].end, view.at(-1)!.end);
      common.push(`${definition.slice(view[2].start, view[as].end)} not materialized (${body})`);
      for (const token of view) names.add(unquoted(token));
    }
    if (common.length === 0) return this;
    let at = words[0] === "create" ? words.indexOf("as") + 1 : 0;
    const hasOwn = words[at] === "with";
    if (hasOwn) at += words[at + 1] === "recursive" ? 2 : 1;
    const added = hasOwn ? `${common.join(", ")}, ` : `with ${common.join(", ")} `;
    const { start } = tokens[at];
    return new Reading(source.slice(0, start) + added + source.slice(start), schema);
  }

  /** Throws if `withViews` would not mean the same. */
  checkViews(): void {
    const { schema, phrases, phrases: { words } } = this;
    for (const at of words.keys()) {
      const name = phrases.nameAt(at) ?? "";
      const after = words[at + 1] === "(" ? phrases.across(at + 1) + 1 : at + 1;
      const isCommon = /^(?:with|recursive|,)$/.test(words[at - 1]) && words[after] === "as" &&
        /^(?:\(|not|materialized)$/.test(words[after + 1]);
      const action = isCommon && schema.columnsOf(name).length > 0
        ? `give its "with ${name}" a name that no table has`
        : words[at - 2] === "main" && words[at - 1] === "." && schema.viewNamed(name)
        ? `write "${name}" without "main."`
        : undefined;
      if (action) throw mistake(this.source, `to compare times in a view, ${action}`);
    }
  }
}
