/** Statements on the tables of jobs and runs. */
import { chain } from "../../runtime/kernel.ts";
import { Async, type Program } from "../../runtime/mod.ts";
import { op as sql } from "../sql/operations.ts";

export interface Queries {
  rows<T>(text: string, ...values: unknown[]): Program<T[]>;
  /** Yields how many rows it changed. */
  changes(text: string, ...values: unknown[]): Program<number>;
  changed(text: string, ...values: unknown[]): Program<boolean>;
}

/** Each runs after `ensured`, which makes the tables. */
export function queries(ensured?: unknown): Queries {
  const changes: Queries["changes"] = (text, ...values) => {
    const ran = chain(ensured, () => sql.run({ text, values }));
    return chain(ran, (result: { changes: number }) => result.changes);
  };
  return {
    rows: (text, ...values) => chain(ensured, () => sql.rows({ text, values })),
    changes,
    changed: (text, ...values) => chain(changes(text, ...values), (count: number) => count > 0),
  };
}

/** The time as the tables hold it. */
export const clock: Program<number> = chain(Async.now(), Math.floor);
