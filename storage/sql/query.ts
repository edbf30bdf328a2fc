/** Turning what `Sql.rows`, `Sql.first` and `Sql.run` are given into an operation and its rows. */
import { chain, type Fiber, type Untyped } from "../../runtime/kernel.ts";
import type { StandardResult, StandardSchema } from "../../schema/text/standard.ts";
import { type DrizzleQuery, fromDrizzle } from "./drizzle.ts";
import { mistake } from "./errors.ts";
import { op, type Statement, type Wanted } from "./operations.ts";
import { Fragment } from "./template.ts";

/**
 * What Kysely's `compile()` gives.
 * @internal
 */
export interface CompiledQuery {
  /** The text. */
  readonly sql: string;
  /** The values. */
  readonly parameters: readonly unknown[];
}

/**
 * A query of Kysely's. Only the builder has the row type in a form that can be read from outside.
 * @internal
 */
export interface KyselyQuery<Result = unknown> {
  /** Compiles it. */
  compile(): CompiledQuery;
  /** Is never called. */
  execute(): Promise<Result>;
}

/** @internal */
export type Query = Fragment | KyselyQuery | CompiledQuery | DrizzleQuery;

/** @internal */
export type RowOf<Q> = Q extends DrizzleQuery<readonly (infer Row)[]> ? Row
  : Q extends KyselyQuery<readonly (infer Row)[]> ? Row
  : Record<string, unknown>;

function compile(query: Query): [Statement, ((row: never) => unknown)?] {
  if (query instanceof Fragment) return [Fragment.compile(query)];
  const given = query as Partial<KyselyQuery & CompiledQuery & DrizzleQuery> | undefined;
  if (typeof given?.toSQL === "function") return fromDrizzle(query as DrizzleQuery);
  const { sql, parameters } = typeof given?.compile === "function" ? given.compile() : given ?? {};
  if (typeof sql === "string" && Array.isArray(parameters)) {
    return [{ text: sql, values: parameters }];
  }
  const found = typeof query === "string" ? "a plain string" : typeof query;
  throw new TypeError(`Cannot run a statement: write it as sql\`…\`, got ${found}`);
}

export function ask(wanted: Wanted, query: Query, schema?: StandardSchema): Untyped {
  if (schema === undefined && query instanceof Fragment) {
    return op[wanted](Fragment.compile(query));
  }
  return askAndConvert(wanted, query, schema);
}

function askAndConvert(wanted: Wanted, query: Query, schema?: StandardSchema): Untyped {
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    throw new TypeError("Cannot decode rows: the second argument is not a Standard Schema");
  }
  const [statement, toRow] = compile(query);
  const asked = op[wanted](statement);
  if (wanted === "run" || schema === undefined && toRow === undefined) return asked;
  return chain(asked, (answer: unknown, fiber: Fiber) => {
    if (answer === undefined) return undefined;
    const found = (wanted === "first" ? [answer] : answer) as never[];
    const rows = toRow === undefined ? found : found.map(toRow);
    if (schema === undefined) return wanted === "first" ? rows[0] : rows;
    const finish = (results: StandardResult<unknown>[]) =>
      wanted === "first"
        ? decoded(results[0], statement)
        : results.map((result) => decoded(result, statement));
    const results = rows.map((row) => schema["~standard"].validate(row));
    if (!results.some((result) => result instanceof Promise)) return finish(results as never);
    fiber.stack.push(finish);
    return fiber.await(Promise.all(results));
  });
}

/** A row that does not fit is the app's mistake and not the client's, so it is no `ParseError`. */
function decoded(result: StandardResult<unknown>, { text }: Statement): unknown {
  if (result.issues === undefined) return result.value;
  const [{ path = [], message }] = result.issues;
  const place = path.map((key) => String(typeof key === "object" ? key.key : key)).join(".");
  throw mistake(text, `a row does not fit the schema${place && ` at ${place}`}: ${message}`);
}
