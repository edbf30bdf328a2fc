import { Async, Exception, gen, type Handler, pipe, type Program, stack } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";

/** A typed error is a rejection that has the error's fields. */
export type Run = <A>(program: Program<A, unknown>, signal?: AbortSignal) => Promise<A>;

export function runner(...handlers: Handler<unknown, unknown>[]): Run {
  const all = stack(Async.live(), ...handlers as [], Exception.tryCatch());
  return async (program, signal) => {
    const result = await all.run(program as Program<never>, { signal });
    if (result.tag === "Ok") return result.value;
    throw Object.assign(new Error(), result.error);
  };
}

/** Lets a test hold a program at one place, and know that it is there. */
export function gate() {
  const [reached, opened] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  return {
    wait: Async.await(() => (reached.resolve(), opened.promise)),
    reached: reached.promise,
    open: opened.resolve,
  };
}

export const times = (count: number) => Array.from({ length: count }, (_, index) => index);

export const quiet = { onOutage() {} };

/** A SQLite file in a folder of its own. `open` gives one more handler for it. */
export function sqliteFile() {
  const folder = Deno.makeTempDirSync();
  const path = `${folder}/test.db`;
  const opened: Disposable[] = [];
  return {
    folder,
    path,
    open(options: Parameters<typeof Sql.sqlite>[1] = {}) {
      const handler = Sql.sqlite(path, { ...quiet, waitMs: 60_000, ...options });
      opened.push(handler);
      return handler;
    },
    [Symbol.dispose]() {
      opened.forEach((handler) => handler[Symbol.dispose]());
      Deno.removeSync(folder, { recursive: true });
    },
  };
}

export const add = (n: number) => Sql.run(sql`insert into t values (${n})`);
export const saved = gen(function* () {
  return (yield* Sql.rows(sql`select n from t order by n`)).map(({ n }) => n);
});
export const stop = Exception.fail({ tag: "Stop" });
export const ignored = (program: Program<unknown, unknown>) =>
  pipe(program, Exception.catchAll(() => "caught")) as Program<unknown, Sql>;
export const all = (...programs: Program<unknown, unknown>[]) =>
  gen(function* () {
    for (const program of programs) yield* program;
  }) as Program<void, Sql>;
