import assert from "node:assert/strict";
import {
  Async,
  Console,
  defer,
  defineInterface,
  type Eff,
  err,
  Exception,
  fallible,
  gen,
  ok,
  op,
  par,
  pipe,
  provide,
  Resource,
  seq,
  stack,
  State,
  Trace,
} from "@typelang/core";
import { chain } from "../../runtime/kernel.ts";
import { crash } from "./probe.ts";

const Meter = defineInterface("Meter", {
  read: fallible<(id: string) => number, { tag: "Offline" }>(),
});
const reading = (n: number) => Meter.handler({ read: () => ok(n) });
const orZero = Exception.catchAll(() => 0);

Deno.test("the nearest handler answers, and may ask the one outside it", async () => {
  const doubling = Meter.handler({
    read: (id) => seq().let(() => orZero(Meter.read(id))).return((n) => ok(n * 2)),
  });
  const read = orZero(Meter.read("a"));
  const program = par.all([pipe(read, provide(doubling), provide(doubling)), read]);
  assert.deepEqual(await stack(reading(3)).run(program), [12, 3]);
});

Deno.test("a fallible error is raised at the call, whatever form the answer takes", async () => {
  const offline = err({ tag: "Offline" });
  const answers = [offline, Promise.resolve(offline), seq().return(() => offline)];
  for (const answer of answers) {
    assert.equal(
      await stack(Meter.handler({ read: () => answer })).run(orZero(Meter.read("a"))),
      0,
    );
  }
  const bare = Meter.handler({ read: () => 7 as never });
  await assert.rejects(stack(bare).run(orZero(Meter.read("a"))), /neither ok\(\) nor err\(\)/);
});

Deno.test("a handler's own failure passes the caller's catchers by", async () => {
  const unpaid = Meter.handler({ read: () => Exception.fail({ tag: "Unpaid" }) });
  const result = await stack(Exception.tryCatch(), unpaid).run(orZero(Meter.read("a")));
  assert.deepEqual(result, err({ tag: "Unpaid" }));
});

Deno.test("state survives a failure only if its handler is listed before tryCatch", async () => {
  const program = seq().do(() => State.put(1)).return(() => Exception.fail("no"));
  const [state, caught] = [State.with(0), Exception.tryCatch()];
  assert.deepEqual(await stack(state, caught).run(program), { result: err("no"), state: 1 });
  assert.deepEqual(await stack(caught, state).run(program), err("no"));
});

Deno.test("a user's handler keeps state for each run and reshapes the result", async () => {
  const counting = stack(Meter.handlerWith({
    setup: () => ({ reads: 0 }),
    operations: (state) => ({ read: () => ok(++state.reads) }),
    finish: (result, { reads }) => ({ result, reads }),
  }));
  const program = orZero(par.map("ab", Meter.read));
  const typed: { result: number[] | number; reads: number } = await counting.run(program);
  assert.deepEqual(
    [typed, await counting.run(program)],
    Array(2).fill({ result: [1, 2], reads: 2 }),
  );
});

Deno.test("the signal follows the last parameter, however many there are", async () => {
  const Echo = defineInterface("Echo", {
    none: op<() => unknown[]>(),
    one: op<(a: unknown) => unknown[]>(),
    three: op<(a: 1, b?: 2, c?: 3) => unknown[]>(3),
  });
  const echo = (...args: unknown[]) => {
    assert((args.pop() as { signal: unknown }).signal instanceof AbortSignal);
    return args;
  };
  const calls = par.all([Echo.none(), Echo.one(undefined), Echo.one([1]), Echo.three(1)]);
  assert.deepEqual(
    await stack(Echo.handler({ none: echo, one: echo, three: echo })).run(calls),
    [[], [undefined], [[1]], [1, undefined, undefined]],
  );
});

Deno.test("a missing handler is named at run time, with those present", async () => {
  const program = Meter.read("a") as Eff<number>;
  await assert.rejects(stack(Console.live(), Async.live()).run(program), {
    message: /^Cannot perform Meter.read: it has no handler \(present: Console, Async\)\. Likely/,
  });
  await assert.rejects(stack().run(Exception.fail("lost") as Eff<never>), { cause: "lost" });
});

Deno.test("mistakes that get past the compiler have clear errors", async () => {
  const run = (program: unknown) => stack().run(program as Eff<void>);
  const untyped = gen as (body: unknown) => unknown;
  await assert.rejects(
    run(() => Promise.reject(new Error())),
    /wrap it in Async.await.* write function\*/,
  );
  await assert.rejects(run(seq().do(() => Promise.resolve() as never).value()), /Async.await/);
  // deno-lint-ignore typelang/no-unrun-program -- the mistake is the subject here
  await assert.rejects(async () => await (seq().do(() => 1) as unknown), /Cannot await a seq/);
  await assert.rejects(run(untyped(async function* () {})), /async generator/);
  await assert.rejects(
    run(untyped(function* () {
      yield 1;
    })),
    /yields a non-program/,
  );
  assert.throws(() => stack(Console.live as never), /a function that was not called/);
  assert.throws(() => Meter.handler({} as never), /"read" is not a function/);
  assert.throws(() => defineInterface("A", { handler: op<() => void>() }), /reserved/);
});

/** The line that its caller is on. */
const here = () => /handler_test\.ts:\d+:/.exec(new Error().stack!.split("\n")[2])![0];

Deno.test("a defect's stack starts at the user's line, and names operation and spans", async () => {
  const thrower = () => assert.fail(new Error(here()));
  const handlers = [thrower, () => Promise.resolve().then(thrower)];
  for (const read of handlers) {
    const program = pipe(
      par.all([pipe(orZero(Meter.read("a")), Trace.span("poll"))]),
      Trace.span("billing"),
    );
    await assert.rejects(
      stack(Trace.live(), Meter.handler({ read })).run(program),
      (error: Error) => {
        const lines = error.stack!.split("\n").map((line) => line.trim());
        assert(lines[1].includes(error.message), error.stack);
        assert.deepEqual(lines.slice(-2), ["in operation Meter.read", "in span billing > poll"]);
        return true;
      },
    );
  }
});

Deno.test("a span that has ended is not blamed", async () => {
  const program = seq().do(() => Trace.span("over")(seq().value())).return(() => crash("later"));
  await assert.rejects(stack(Trace.live()).run(program), ({ stack }) => !stack.includes("in span"));
});

Deno.test("a promise whose type is inferred from the operation adds no needs", async () => {
  const Cache = defineInterface("Cache", { hit: op<() => number>(), miss: op<() => number>() });
  const cached = new Map<string, number>().get("absent");
  const cache = Cache.handler({
    hit: () => new Promise((resolve) => resolve(1)),
    miss: () => cached ?? Promise.resolve("2").then(Number),
  });
  assert.equal(await stack(cache).run(Cache.hit()), 1);
  assert.equal(await stack(cache).run(Cache.miss()), 2);

  const noisy = Cache.handler({
    hit: () => 1,
    miss: () => Promise.resolve().then(() => seq().do(() => Console.log("")).return(() => 2)),
  });
  // @ts-expect-error: a program that the promise really gives still needs its Console
  await assert.rejects(stack(noisy).run(Cache.miss()), /Console\.log/);
});

Deno.test("an operation of one parameter may be a step, and its handler gets the signal", async () => {
  const Scale = defineInterface("Scale", { double: op<(n: number) => number>() });
  const checking = Scale.handler({ double: (n, { signal }) => signal.aborted ? 0 : n * 2 });
  const program: Eff<number[], typeof Scale.spec> = seq()
    .let(() => 1)
    .tap(Scale.double)
    .then(Scale.double)
    .let("four", Scale.double)
    .return((four) => par.map([four, 5], Scale.double));
  assert.deepEqual(await stack(checking).run(program), [8, 10]);
});

Deno.test("an operation declared with a promise yields what the promise holds", async () => {
  const Mail = defineInterface("Mail", {
    count: op<() => Promise<number>>(),
    read: fallible<() => Promise<string>, never>(),
  });
  const mail = Mail.handler({ count: () => Promise.resolve(2), read: () => ok("hi") });
  const both: [number, string] = await stack(mail).run(par.all([Mail.count(), Mail.read()]));
  assert.deepEqual(both, [2, "hi"]);
});

Deno.test("a handler's program ends the same whether it is run at once or by the loop", async () => {
  const Desk = defineInterface("Desk", { ask: op<() => unknown>() });
  const endings: (() => unknown)[] = [
    () => 1,
    () => Exception.fail({ tag: "Closed" }),
    () => {
      throw "broken";
    },
    () => Async.sleep(10),
    () => Async.sleep(100),
    () => Resource.acquire(() => 2, () => Console.log("released")),
  ];
  const seen = new Set<string>();
  for (const ending of endings) {
    const atOnce = defer(ending);
    // A program under a frame of its own goes round the loop.
    const [quick, plain] = await Promise.all(
      [atOnce, chain(atOnce, (value) => value)].map((answer) => {
        const desk = Desk.handler({ ask: () => answer as never });
        const asking = pipe(Desk.ask(), Exception.catchAll(() => "caught"), Async.timeout(50));
        return stack(Async.virtual(), Console.capture(), Exception.tryCatch(), desk)
          .run(asking).then(JSON.stringify, String);
      }),
    );
    assert.equal(quick, plain);
    seen.add(quick);
  }
  assert.equal(seen.size, endings.length);
});
