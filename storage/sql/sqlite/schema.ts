/** What one connection knows of its tables. It is thrown away when they change. */
import { type Driver, rowsOf } from "./driver.ts";

/** What a declared type stands for. SQLite itself has only integers, floats, text and bytes. */
export type Type =
  | { readonly is: "integer" | "float" | "boolean" | "time" | "date" | "json" | "other" }
  | { readonly is: "decimal"; readonly digits: number | undefined; readonly scale: number };

export interface Column {
  readonly table: string;
  readonly name: string;
  readonly type: Type;
  readonly isGenerated: boolean;
}

export function typeOf(declared: string | null | undefined): Type {
  const [, name, digits, scale = "0"] = /^(\w*)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+))?)?/
    .exec(declared?.toLowerCase() ?? "")!;
  if (/^(?:(?:tiny|small|medium|big)?int|integer|int[248])$/.test(name)) return { is: "integer" };
  if (/^(?:real|double|float[48]?)$/.test(name)) return { is: "float" };
  if (/^bool(?:ean)?$/.test(name)) return { is: "boolean" };
  if (/^(?:datetime|timestamp|timestamptz)$/.test(name)) return { is: "time" };
  if (name === "date") return { is: "date" };
  if (/^jsonb?$/.test(name)) return { is: "json" };
  if (name !== "decimal" && name !== "numeric") return { is: "other" };
  return { is: "decimal", digits: digits ? Number(digits) : undefined, scale: Number(scale) };
}

export const nameOf = ({ table, name }: Column) => `${table}.${name}`;

export const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

export class Schema {
  /** Whether each is a `table`, a `view` or something else, by its name in lower case. */
  readonly #tables = new Map<string, string>();
  readonly #columns = new Map<string, Column[]>();
  #defers: boolean | undefined;

  /** `hasOneForm` is false for a read-only file whose times could not be converted. */
  constructor(
    private readonly driver: Driver,
    readonly version: number,
    readonly hasOneForm: boolean,
  ) {
    const text = "select lower(name) as name, type from pragma_table_list where schema = 'main'";
    for (const { name, type } of rowsOf<{ name: string; type: string }>(driver, text)) {
      if (!name.startsWith("sqlite_")) this.#tables.set(name, type);
    }
  }

  /** The tables that hold rows of the app's: no views, virtual tables or tables of SQLite's. */
  ownTables(): string[] {
    return [...this.#tables].filter(([, type]) => type === "table").map(([name]) => name);
  }

  /** Whether a foreign key may be checked only at the commit. */
  defersChecks(): boolean {
    const text = "select 1 from main.sqlite_schema where sql like '%initially%deferred%' limit 1";
    return this.#defers ??= rowsOf(this.driver, text).length > 0;
  }

  /** Those that a `*` gives, in their order. None if there is no such table or view. */
  columnsOf(table: string): readonly Column[] {
    if (!this.#tables.has(table)) return [];
    if (!this.#columns.has(table)) {
      const columns = this.#describe(table).map(({ name, type, hidden }) => (
        { table, name, type: typeOf(type), isGenerated: hidden > 0 }
      ));
      this.#columns.set(table, columns);
    }
    return this.#columns.get(table)!;
  }

  /** The `create view` of a view. */
  viewNamed(name: string): string | undefined {
    if (this.#tables.get(name) !== "view") return undefined;
    const text = "select sql from main.sqlite_schema where type = 'view' and lower(name) = ?";
    return rowsOf<{ sql: string }>(this.driver, text, name)[0]?.sql;
  }

  #describe(table: string): { name: string; type: string; hidden: number }[] {
    const text = "select name, type, hidden from pragma_table_xinfo(?, 'main') where hidden <> 1";
    try {
      return rowsOf(this.driver, text, table);
    } catch (error) {
      // A view may have lost its table, and a virtual table its module. Only their own use must fail.
      if (this.#tables.get(table) === "table") throw error;
      return [];
    }
  }
}
