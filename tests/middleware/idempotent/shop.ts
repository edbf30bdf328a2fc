/** An app that takes orders on SQLite, with whatever middleware and work a test gives it. */
import { strictEqual as equal } from "node:assert/strict";
import { Async, gen, type Program } from "@typelang/core";
import { defineSession, idempotent } from "@typelang/core/middleware";
import { type App, type Context, createApp, middleware, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { toHandler, toRecipe } from "../../../runtime/kernel.ts";
import { call } from "../../support/apps.ts";

export const Session = defineSession<{ user: string }>();
export const KEY = "0b7f6c1e-52d4-4a39-9c55-7e1f3a8d2b60";
export const KEYED = { "idempotency-key": KEY };

export const inTransaction = middleware((_, next) => Sql.transaction(next));
export const count = Sql.first(sql`select count(*) as n from orders`);
export const insert = Sql.run(sql`insert into orders values (1)`);

export const placeOrder = Sql.transaction(gen(function* () {
  yield* insert;
  return text(`Order ${(yield* count)!.n}`, { status: 201 });
}));

export interface Shop extends AsyncDisposable {
  readonly app: App;
  readonly defects: string[];
  post(headers?: Record<string, string>, body?: BodyInit, path?: string): Promise<Response>;
  orders(): Promise<number>;
  /** All that a reader of the store can see. */
  stored(): Promise<{ key: string; value: string }[]>;
}

export async function shop(options: {
  readonly middleware?: readonly unknown[];
  readonly work?: (context: Context) => unknown;
  readonly route?: object;
  readonly store?: unknown;
  readonly handlers?: readonly unknown[];
  readonly database?: unknown;
} = {}): Promise<Shop> {
  const { work = () => placeOrder, store = Store.sql(), handlers = [] } = options;
  const defects: string[] = [];
  const app: App = createApp({
    routes: [route("POST /:any", options.route ?? {}, work as never)],
    middleware: options.middleware ?? [idempotent()],
    handlers: [...handlers, options.database ?? Sql.sqlite(":memory:"), store],
    onDefect: (error: Error) => defects.push(error.message),
  } as never);
  const run = <A>(program: Program<A, unknown>) => app.run(program as never) as Promise<A>;
  await run(Sql.run(sql`create table if not exists orders (n integer)`));
  return {
    app,
    defects,
    post: (headers = KEYED, body = undefined, path = "/orders") =>
      call(app, `POST ${path}`, headers, { body }),
    orders: async () => Number((await run(count))!.n),
    stored: () => run(Sql.rows(sql`select key, value from typelang_store_v1`)) as never,
    [Symbol.asyncDispose]: () => app.close(),
  };
}

/** The status and the body, and `again` if it was replayed. */
export async function said(coming: Response | Promise<Response>): Promise<string> {
  const response = await coming;
  const again = response.headers.get("idempotent-replayed") === "true" ? " again" : "";
  return `${response.status} ${await response.text()}${again}`;
}

/** The status, `Retry-After` and `mayStand` of a problem. */
export async function advice(coming: Response | Promise<Response>): Promise<unknown[]> {
  const response = await coming;
  return [response.status, response.headers.get("retry-after"), (await response.json()).mayStand];
}

/** A step that holds the first request to reach it, and writes nothing. */
export function gate(): { step: Program<unknown, Async>; reached: Promise<void>; open(): void } {
  const reached = Promise.withResolvers<void>();
  const opened = Promise.withResolvers<void>();
  let arrivals = 0;
  const step = Async.compute(async () => {
    reached.resolve();
    if (++arrivals === 1) await opened.promise;
  });
  return { step, reached: reached.promise, open: opened.resolve };
}

/** The machine's clock, which a test can put forward. */
export function clock(): { handler: unknown; skip(ms: number): void } {
  let skipped = 0;
  const live = toRecipe(Async.live());
  const operations = { ...live.operations, now: () => Date.now() + skipped };
  return { handler: toHandler({ ...live, operations }), skip: (ms) => skipped += ms };
}

/** A memory store that does not say so, and is treated as one outside the process. */
export function undeclaredMemory(): unknown {
  return toHandler({ ...toRecipe(Store.memory()), keeps: undefined });
}

/** What a refusal, an order, its repeats during and after it, and a reused key get from `store`. */
export async function runsOnce(store: unknown): Promise<void> {
  const { step, reached, open } = gate();
  // This write comes before the key is taken, so it does not use the key up.
  const audit = middleware(function* (_, next) {
    yield* Store.increment("audited");
    return yield* next;
  });
  const work = function* ({ path }: Context) {
    if (path === "/wrong") return text("Wrong", { status: 422 });
    yield* step;
    return yield* placeOrder;
  };
  await using app = await shop({ store, work, middleware: [audit, idempotent()] });
  equal(await said(app.post(KEYED, undefined, "/wrong")), "422 Wrong");
  equal(await said(app.post(KEYED, undefined, "/wrong")), "422 Wrong");
  const first = said(app.post());
  await Promise.race([reached, first]);
  const during = said(app.post());
  open();
  equal(await first, "201 Order 1");
  equal(await during, "201 Order 1 again");
  equal(await said(app.post()), "201 Order 1 again");
  equal((await app.post(KEYED, "another body")).status, 422);
  equal(await app.orders(), 1);
}

export const STORES = { sql: Store.sql, memory: Store.memory, elsewhere: undeclaredMemory };

export const cookieOf = (response: Response): string =>
  response.headers.getSetCookie()[0].split(";")[0];
