import type { Async, Handler } from "@typelang/core";
import type { Context } from "@typelang/core/server";
import type { Store } from "@typelang/core/store";
import { sqlAccounts } from "./accounts.ts";
import type { Database } from "./database.ts";
import { sqlTasks } from "./tasks.ts";

/** Outermost first: accounts and tasks are written in terms of the transaction before them. */
export function liveHandlers(database: Database, store: Handler<Store, Async>) {
  const tasks = sqlTasks();
  return ({ method }: Context) => {
    // An event stream is a GET that never ends, so a write in it would never let go of the database.
    const readOnly = method === "GET" || method === "HEAD";
    return [store, database.transaction({ readOnly }), sqlAccounts, tasks] as const;
  };
}
