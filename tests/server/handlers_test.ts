import assert from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  gen,
  op,
  pipe,
  provide,
  seq,
  State,
} from "@typelang/core";
import { createApp, group, json, middleware, route, text } from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";

const Name = defineInterface("Name", { get: op<() => string>() });
const named = (name: string) => Name.handler({ get: () => name });
const Tenant = defineInterface("Tenant", { get: op<() => string>() });
const hello = route("GET /", () => seq().let(() => Name.get()).return((name) => text(name)));

Deno.test("1,000 interleaved requests never see each other's state, logs or handlers", async () => {
  const gates: (() => void)[] = [];
  const gate = Async.await(() => new Promise<void>((resolve) => gates.push(resolve)));
  const tenant = middleware(
    { provides: Tenant.spec },
    ({ query }, next) => pipe(next, provide(Tenant.handler({ get: () => query.get("id")! }))),
  );
  const steps = gen(function* () {
    for (let round = 0; round < 3; round++) {
      yield* gate;
      const name = yield* Name.get();
      yield* State.modify((names: string[]) => [...names, name]);
      yield* Console.log(yield* Tenant.get());
    }
    return yield* State.get<string[]>();
  });
  const app = createApp({
    routes: [group("", [tenant], [
      route(
        "GET /",
        () => seq().let(() => pipe(steps, provide(Console.capture()))).return((all) => json(all)),
      ),
    ])],
    handlers: ({ query }) => [State.with<string[]>([]), named(query.get("id")!)],
  });

  const responses = Array.from({ length: 1_000 }, (_, id) => call(app, `GET /?id=${id}`));
  for (let round = 0; round < 3; round++) {
    const waiting = gates.splice(0);
    assert.equal(waiting.length, 1_000);
    // 337 and 1,000 share no factor, so this wakes every request, in a new order each round.
    for (let index = 0; index < 1_000; index++) waiting[index * 337 % 1_000]();
    await new Promise((resolve) => setTimeout(resolve));
  }
  for (const [id, response] of (await Promise.all(responses)).entries()) {
    const own = Array(3).fill(`${id}`);
    assert.deepEqual(await response.json(), { result: own, logs: own });
  }
});

Deno.test("a handler in a fixed list gets new state for each request", async () => {
  const count = route(
    "GET /",
    () => seq().let(() => State.modify((n: number) => n + 1)).return((n) => json(n)),
  );
  const app = createApp({ routes: [count], handlers: [State.with(0)] });
  assert.deepEqual([await answer(app, "GET /"), await answer(app, "GET /")], ["200 1", "200 1"]);
});

Deno.test("app.with swaps a handler without setting up the old one, and leaves the app as it was", async () => {
  let setups = 0;
  const real = Name.handlerWith({
    setup: () => setups++,
    operations: () => ({ get: () => "real" }),
  });
  const apps = [
    createApp({ routes: [hello], handlers: [real] }),
    createApp({ routes: [hello], handlers: () => [real] }),
  ];
  for (const app of apps) {
    setups = 0;
    assert.equal(await answer(app.with(named("first")).with(named("fake")), "GET /"), "200 fake");
    assert.equal(setups, 0);
    assert.equal(await answer(app, "GET /"), "200 real");
  }
});

Deno.test("app.with reaches the defaults, and the handlers that use them", async () => {
  const dated = Name.handler({
    get: () => seq().let(() => Async.now()).return((now) => `${now}`),
  });
  const app = createApp({ routes: [hello], handlers: [dated] });
  assert.equal(await answer(app.with(Async.virtual({ now: 5 })), "GET /"), "200 5");
});

Deno.test("middleware runs outermost first, and a group's only for its routes", async () => {
  const mark = (name: string) =>
    middleware((_, next) =>
      seq().let(() => next).return((reply) =>
        reply.withHeaders({ "x-order": name + (reply.header("x-order") ?? "") })
      )
    );
  const ok = (path: string) => route(`GET /${path}`, () => text(""));
  const app = createApp({
    routes: [ok("out"), group("/g", [mark("c")], [group("", [mark("d")], [ok("in")])])],
    middleware: [mark("a"), mark("b")],
  });
  for (const [path, order] of [["/g/in", "abcd"], ["/out", "ab"], ["/g/none", "ab"]]) {
    assert.equal((await call(app, `GET ${path}`)).headers.get("x-order"), order);
  }
});
