/** Apps with a known bug. Each takes `fixed`, and gives the simulation that should find it. */
import { ok, strictEqual as equal } from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  Exception,
  fallible,
  fn,
  gen,
  ok as success,
  op,
  par,
  pipe,
  Resource,
  Semaphore,
  Stream,
  uninterruptible,
} from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { defineSession, session } from "@typelang/core/middleware";
import { afterReply, createApp, json, problem, route, sse, text } from "@typelang/core/server";
import { Schema } from "@typelang/core/schema";
import { Sql, sql } from "@typelang/core/sql";
import { Store, topic } from "@typelang/core/store";
import { type Browser, client, simulate } from "@typelang/core/testing";

export interface Planted {
  /** What the failure's message must say. */
  readonly says: RegExp;
  run(
    fixed: boolean,
    more?: { readonly schedule?: string; readonly runs?: number },
  ): ReturnType<typeof simulate>;
}

const post = (path: string) => (browser: Browser) => browser.post(path);
const twice = (path: string) => [post(path), post(path)];

const Cell = defineInterface("Cell", {
  get: op<(name: string) => number>(),
  set: op<(name: string, value: number) => void>(),
  add: op<(name: string, by: number) => number>(),
});
const cells = (state: Record<string, number>) => ({
  get: (name: string) => state[name],
  set: (name: string, value: number) => void (state[name] = value),
  add: (name: string, by: number) => state[name] += by,
});

const Payments = defineInterface("Payments", {
  charge: fallible<(key: string) => void, { tag: "PaymentDown" }>(),
  refund: op<(key: string) => void>(),
});
/** It charges once for each key. */
function payments() {
  const charged = new Set<string>();
  const handler = Payments.handler({
    charge: (key) => Promise.resolve(success(void charged.add(key))),
    refund: (key) => Promise.resolve(charged.delete(key)),
  });
  return { charged, handler };
}
const errors = { PaymentDown: () => problem(502) };

function till(pay: unknown) {
  const { charged, handler } = payments();
  return { charged, app: createApp({ routes: [pay as never], handlers: [handler], errors }) };
}

const Lock = defineInterface("Lock", {
  take: op<(name: string) => void>(),
  give: op<(name: string) => void>(),
});
/** A lock of the kind that users write, from promises. */
function locks() {
  const queues = new Map<string, (() => void)[]>();
  return Lock.handler({
    take: (name) =>
      new Promise<void>((granted) => {
        const queue = queues.get(name) ?? queues.set(name, []).get(name)!;
        if (queue.push(granted) === 1) granted();
      }),
    give(name) {
      queues.get(name)!.shift();
      queues.get(name)![0]?.();
    },
  });
}

export const PLANTED: Readonly<Record<string, Planted>> = {
  "overselling, with synchronous handlers": {
    says: /check failed[^]*user 1 +Cell\.get\("stock"\) → 1[^]*user 2 +Cell\.get\("stock"\) → 1/,
    run(fixed, more) {
      const buy = route("POST /buy", function* () {
        if ((yield* Cell.get("stock")) < 1) return problem(409);
        if ((yield* Cell.add("stock", -1)) >= 0 || !fixed) return text("Sold");
        yield* Cell.add("stock", 1);
        return problem(409);
      });
      return simulate({
        world() {
          const shop = { stock: 1 };
          return { shop, app: createApp({ routes: [buy], handlers: [Cell.handler(cells(shop))] }) };
        },
        users: twice("/buy"),
        check: ({ shop }) => ok(shop.stock >= 0),
        ...more,
      });
    },
  },

  "a lost update, inside a handler that returns a program": {
    says: /Store\.set\("likes", 1\)[^]*Store\.set\("likes", 1\)/,
    run(fixed, more) {
      const Likes = defineInterface("Likes", { add: op<() => void>() });
      const add = fixed ? Store.increment("likes") : gen(function* () {
        yield* Store.set("likes", ((yield* Store.get<number>("likes")) ?? 0) + 1);
      });
      const like = route("POST /like", function* () {
        yield* Likes.add();
        return text("Liked");
      });
      const handlers = [Likes.handler({ add: () => add })] as const;
      return simulate({
        world: () => ({ app: createApp({ routes: [like], handlers }) }),
        users: twice("/like"),
        check: async ({ app }) => equal(await app.run(Store.get("likes")), 2),
        ...more,
      });
    },
  },

  "a double submit from two tabs of one session": {
    says: /user 1, tab 2 +POST \/checkout/,
    run(fixed, more) {
      const Session = defineSession<{ cart: string }>();
      const fill = route("POST /cart", function* () {
        yield* Session.set({ cart: "c1" });
        return text("Filled");
      });
      const checkout = route("POST /checkout", function* () {
        const { cart } = yield* Session.get();
        if (cart === undefined) return problem(409);
        if (fixed && !(yield* Store.compareAndSet(`ordered:${cart}`, undefined, true))) {
          return problem(409);
        }
        yield* Store.increment("orders");
        yield* Session.set({ cart: undefined });
        return text("Ordered");
      });
      return simulate({
        world: () => ({
          app: createApp({ routes: [fill, checkout], middleware: [session(Session)] }),
        }),
        users: [async (browser) => {
          await browser.post("/cart");
          await Promise.all([browser.post("/checkout"), browser.post("/checkout")]);
        }],
        check: async ({ app }) => equal(await app.run(Store.get("orders")), 1),
        ...more,
      });
    },
  },

  "write skew on SQLite": {
    says: /Sql\.first\("select count[^]*Sql\.run\("update doctors[^]*nobody is on call/,
    run(fixed, more) {
      const onCall = Sql.first(sql`select count(*) as n from doctors where on_call`);
      const leave = fn(function* (name: string) {
        if (Number((yield* onCall)!.n) < 2) return problem(409);
        yield* Sql.run(sql`update doctors set on_call = 0 where name = ${name}`);
        return text("Good night");
      });
      const routes = [
        route(
          "POST /leave/:name",
          ({ params }) => fixed ? Sql.transaction(leave(params.name)) : leave(params.name),
        ),
      ];
      return simulate({
        async world() {
          const app = createApp({ routes, handlers: [Sql.sqlite(":memory:")] });
          await app.run(Sql.run(sql`create table doctors (name text, on_call integer);
            insert into doctors values ('ada', 1), ('bo', 1)`));
          return { app };
        },
        users: [post("/leave/ada"), post("/leave/bo")],
        check: async ({ app }) => equal((await app.run(onCall))!.n, 1, "nobody is on call"),
        ...more,
      });
    },
  },

  "a charge without an order, when the client leaves": {
    says: /Payments\.charge\("o1"\)[^]*(disconnect|client leaves)/,
    run(fixed, more) {
      const onDisconnect = fixed ? "finish" : "cancel";
      const pay = route("POST /pay", { onDisconnect }, function* () {
        yield* Payments.charge("o1");
        yield* Store.set("order", "o1");
        return text("Paid");
      });
      return simulate({
        world: () => till(pay),
        users: [post("/pay")],
        faults: ["disconnect"],
        check: async ({ app, charged }) =>
          charged.has("o1") === !!await app.run(Store.get("order")),
        ...more,
      });
    },
  },

  "a transfer that is not rolled back, when the client leaves": {
    says: /balance - 5[^]*(disconnect|client leaves)/,
    run(fixed, more) {
      const transfer = gen(function* () {
        yield* Sql.run(sql`update accounts set balance = balance - 5 where id = 1`);
        yield* Sql.run(sql`update accounts set balance = balance + 5 where id = 2`);
        return text("Sent");
      });
      const routes = [
        route(
          "POST /send",
          { onDisconnect: "cancel" },
          () => fixed ? Sql.transaction(transfer) : transfer,
        ),
      ];
      return simulate({
        async world() {
          const app = createApp({ routes, handlers: [Sql.sqlite(":memory:")] });
          await app.run(Sql.run(sql`create table accounts (id integer, balance integer);
            insert into accounts values (1, 10), (2, 10)`));
          return { app };
        },
        users: twice("/send"),
        faults: ["disconnect"],
        check: async ({ app }) =>
          (await app.run(Sql.first(sql`select sum(balance) as n from accounts`)))!.n === 20,
        ...more,
      });
    },
  },

  "a retry that charges twice, when an answer is lost": {
    says: /takes effect, then fails with \{ tag: "PaymentDown" \}/,
    run(fixed, more) {
      const pay = route("POST /pay", function* () {
        let attempt = 0;
        const charge = gen(function* () {
          yield* Payments.charge(fixed ? "o1" : `o1-${++attempt}`);
        });
        yield* pipe(charge, Async.retry({ times: 2, delayMs: 60_000 }));
        return text("Paid");
      });
      return simulate({
        world: () => till(pay),
        users: [post("/pay")],
        faults: [{
          operation: "Payments.charge",
          error: { tag: "PaymentDown" },
          afterEffect: true,
        }],
        check: ({ charged }) => equal(charged.size, 1),
        ...more,
      });
    },
  },

  "a reservation that is kept, when the payment fails": {
    says: /Payments\.charge\("o1"\) \[fails with/,
    run(fixed, more) {
      const buy = route("POST /buy", function* () {
        yield* Resource.acquire(
          () => Cell.add("stock", -1),
          (_, exit) => Cell.add("stock", fixed && exit.tag !== "Success" ? 1 : 0),
        );
        yield* Payments.charge("o1");
        return text("Sold");
      });
      return simulate({
        world() {
          const [shop, { charged, handler }] = [{ stock: 1 }, payments()];
          const handlers = [handler, Cell.handler(cells(shop))] as const;
          return { shop, charged, app: createApp({ routes: [buy], handlers, errors }) };
        },
        users: [post("/buy")],
        faults: [{ operation: "Payments", error: { tag: "PaymentDown" } }],
        check: ({ shop, charged }) => equal(shop.stock + charged.size, 1),
        ...more,
      });
    },
  },

  "a charge that went through, taken for failed after a timeout": {
    says: /slow to answer[^]*5000 ms have passed[^]*gets 504/,
    run(fixed, more) {
      const pay = route("POST /pay", function* () {
        yield* pipe(
          Payments.charge("o1"),
          Async.timeout(5_000),
          Exception.catchTag({
            Timeout: fn(function* (error: { tag: "Timeout"; ms: number }) {
              if (fixed) yield* Payments.refund("o1");
              return yield* Exception.fail(error);
            }),
          }),
        );
        return text("Paid");
      });
      return simulate({
        world: () => till(pay),
        users: [post("/pay")],
        faults: ["timeout"],
        check: ({ charged }, [response]) => response.ok === charged.has("o1"),
        ...more,
      });
    },
  },

  "a job that is not safe to repeat": {
    says: /job 1 +starts credit, attempt 1 \[will be delivered twice\][^]*job 2 +Cell\.add/,
    run(fixed, more) {
      const credit = job("credit", { input: Schema.Number }, function* (amount, { id }) {
        if (fixed && !(yield* Store.compareAndSet(`credited:${id}`, undefined, true))) return;
        yield* Cell.add("balance", amount);
      });
      const refund = route("POST /refund", function* () {
        yield* credit.enqueue(5, { delayMs: 3_600_000 });
        return text("Soon");
      });
      return simulate({
        world() {
          const state = { balance: 0 };
          const handlers = [
            Cell.handler(cells(state)),
            Sql.sqlite(":memory:"),
            Jobs.sqlite(),
          ] as const;
          return { state, app: createApp({ routes: [refund], jobs: [credit], handlers }) };
        },
        users: [post("/refund")],
        faults: ["redelivery"],
        check: ({ state }) => equal(state.balance, 5),
        ...more,
      });
    },
  },

  "a job that runs before the row that it needs is there": {
    says: /Jobs\.enqueue\("ship"[^]*job 1 +Sql\.first\([^\n]*→ undefined/,
    run(fixed, more) {
      const ship = job("ship", {}, function* () {
        if (yield* Sql.first(sql`select 1 from orders`)) yield* Store.set("shipped", true);
      });
      const order = gen(function* () {
        yield* ship.enqueue();
        yield* Sql.run(sql`insert into orders values (1)`);
        return text("Ordered");
      });
      const routes = [route("POST /order", () => fixed ? Sql.transaction(order) : order)];
      return simulate({
        async world() {
          const app = createApp({
            routes,
            jobs: [ship],
            handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()],
          });
          await app.run(Sql.run(sql`create table orders (id integer)`));
          return { app };
        },
        users: [post("/order"), (browser) => browser.get("/")],
        check: async ({ app }) => await app.run(Store.get("shipped")) === true,
        ...more,
      });
    },
  },

  "a change that is published before it is stored": {
    says: /Topics\.publish[^]*Store\.get\("price"\) → undefined/,
    run(fixed, more) {
      const changed = topic("changed", Schema.Boolean);
      const price = gen(function* () {
        return `${yield* Store.get("price")}`;
      });
      const routes = [
        route(
          "GET /watch",
          () => sse(pipe(changed.subscribe("all"), Stream.mapEffect(() => price))),
        ),
        route("POST /raise", function* () {
          const steps = [changed.publish("all", true), Store.set("price", 2)];
          yield* Async.sleep(1_000);
          for (const step of fixed ? steps.reverse() : steps) yield* step;
          return text("Raised");
        }),
      ];
      return simulate({
        world: () => ({ app: createApp({ routes }) }),
        users: [
          async (browser) => (await (await browser.events("/watch")).next()).data,
          post("/raise"),
        ],
        check: (_, [seen]) => equal(seen, "2"),
        ...more,
      });
    },
  },

  "semaphores taken in two orders": {
    says: /POST \/a\/b[^]*POST \/b\/a[^]*whoever holds it is waiting for what this program holds/,
    run: (fixed, more) =>
      simulate({
        world() {
          const guards: Record<string, Semaphore> = { a: Semaphore.make(1), b: Semaphore.make(1) };
          const move = route("POST /:from/:to", function* ({ params: { from, to } }) {
            const [outer, inner] = fixed ? [from, to].sort() : [from, to];
            yield* guards[outer].run(guards[inner].run(Store.increment(to)));
            return text("Moved");
          });
          return { app: createApp({ routes: [move] }) };
        },
        users: [post("/a/b"), post("/b/a")],
        ...more,
      }),
  },

  "a lock of promises that is not given back, when the client leaves": {
    says: /deadlock[^]*Lock\.take\("a"\) → still waiting/,
    run(fixed, more) {
      const work = route("POST /work", { onDisconnect: "cancel" }, function* () {
        if (fixed) yield* Resource.acquire(() => Lock.take("a"), () => Lock.give("a"));
        else yield* Lock.take("a");
        yield* pipe(Store.increment("done"), ensuring(() => fixed ? undefined : Lock.give("a")));
        return text("Done");
      });
      return simulate({
        world: () => ({ app: createApp({ routes: [work], handlers: [locks()] }) }),
        users: twice("/work"),
        faults: ["disconnect"],
        ...more,
      });
    },
  },

  "a lease that expires while its holder still works": {
    says: /1000 ms have passed[^]*compareAndSet\("lease"[^\n]*→ true/,
    run(fixed, more) {
      const ttlMs = fixed ? 10_000 : 1_000;
      const work = route("POST /work", function* () {
        while (!(yield* Store.compareAndSet("lease", undefined, 1, { ttlMs }))) {
          yield* Async.sleep(1_000);
        }
        const count = (yield* Store.get<number>("count")) ?? 0;
        yield* Async.sleep(1_500);
        yield* Store.set("count", count + 1);
        yield* Store.delete("lease");
        return text("Done");
      });
      return simulate({
        world: () => ({ app: createApp({ routes: [work] }) }),
        users: twice("/work"),
        check: async ({ app }) => equal(await app.run(Store.get("count")), 2),
        ...more,
      });
    },
  },

  "two branches of one request that overwrite each other, with handlers on real timers": {
    says: /Cell\.set\("total", \d\)[^]*Cell\.set\("total", \d\)/,
    run(fixed, more) {
      const add = fn(function* (by: number) {
        yield* fixed ? Cell.add("total", by) : Cell.set("total", (yield* Cell.get("total")) + by);
      });
      const sum = route("POST /sum", function* () {
        yield* par.all([add(1), add(2)]);
        return text("Added");
      });
      const later = <T>(work: () => T) => new Promise((wake) => setTimeout(wake, 2)).then(work);
      return simulate({
        world() {
          const state = { total: 0 };
          const { get, set, add } = cells(state);
          const handler = Cell.handler({
            get: (name) => later(() => get(name)),
            set: (name, value) => later(() => set(name, value)),
            add: (name, by) => later(() => add(name, by)),
          });
          return { state, app: createApp({ routes: [sum], handlers: [handler] }) };
        },
        users: [post("/sum")],
        check: ({ state }) => equal(state.total, 3),
        ...more,
      });
    },
  },

  "a cache that is refilled with a stale value after the reply": {
    says: /user 1, afterwards +Store\.set\("cached", 1\)/,
    run(fixed, more) {
      const read = route("GET /price", function* () {
        const cached = yield* Store.get<number>("cached");
        if (cached !== undefined) return json(cached);
        const price = yield* Cell.get("price");
        const fill = Store.compareAndSet("cached", undefined, price);
        yield* afterReply(fixed ? fill : Store.set("cached", price));
        return json(price);
      });
      const raise = route("POST /price", function* () {
        yield* uninterruptible(par.all([Cell.set("price", 2), Store.set("cached", 2)]));
        return text("Raised");
      });
      return simulate({
        world: () => ({
          app: createApp({ routes: [read, raise], handlers: [Cell.handler(cells({ price: 1 }))] }),
        }),
        users: [(browser) => browser.get("/price"), post("/price")],
        check: async ({ app }) => equal(await (await client(app).get("/price")).json(), 2),
        ...more,
      });
    },
  },

  "a race that needs two switches in the right places, among four busy users": {
    says: /defect[^]*saw a half-made change/,
    run(fixed, more) {
      const busy = fn(function* (steps: number) {
        for (let step = 0; step < steps; step++) yield* Store.increment("noise");
      });
      const routes = [
        route("POST /write", function* () {
          yield* busy(8);
          yield* Store.set(fixed ? "body" : "ready", true);
          yield* Store.set(fixed ? "ready" : "body", true);
          yield* busy(8);
          return text("");
        }),
        route("POST /read", function* () {
          yield* busy(8);
          if ((yield* Store.get("ready")) && !(yield* Store.get("body"))) {
            throw new Error("saw a half-made change");
          }
          return text("");
        }),
        route("POST /other", function* () {
          yield* busy(10);
          return text("");
        }),
      ];
      return simulate({
        world: () => ({ app: createApp({ routes }) }),
        users: [post("/other"), post("/write"), post("/other"), post("/read")],
        ...more,
      });
    },
  },
};
