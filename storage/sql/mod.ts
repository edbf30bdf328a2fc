/**
 * Queries, transactions and migrations, on SQLite or on PostgreSQL.
 *
 * ```ts
 * import { createApp, json, route } from "@typelang/core/server";
 * import { Sql, sql } from "@typelang/core/sql";
 *
 * const items = route("GET /items", function* () {
 *   return json(yield* Sql.rows(sql`select sku, price from items`));
 * });
 * export default createApp({ routes: [items], handlers: [Sql.sqlite("shop.db")] });
 * ```
 *
 * @module
 */
export type {
  ConstraintViolation,
  SqlError,
  SqlUnavailable,
  TransactionConflict,
} from "./errors.ts";
export type { Migration } from "./migrate.ts";
export { Sql } from "./sql.ts";
export { type Fragment, sql } from "./template.ts";
