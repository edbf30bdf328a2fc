/** What a step is given, and what becomes of a program that another one yields. */
import assert from "node:assert/strict";
import {
  Async,
  Console,
  defer,
  defineInterface,
  ensuring,
  err,
  Exception,
  fn,
  gen,
  op,
  par,
  pipe,
  Resource,
  seq,
  stack,
  Stream,
  uninterruptible,
} from "@typelang/core";

const bound = seq().let("a", () => 1).let("b", () => 2);

Deno.test("a step with a default or a rest parameter gets the context, or the index", async () => {
  const sums = [
    bound.return((b, context = { a: 0, b: 0 }) => context.a + b),
    bound.return((b = 0, { a }) => a + b),
    bound.return((...given) => given[0] + given[1].a),
    bound.return(function (b, ...rest) {
      return b + rest[0].a;
    }),
    bound.return(fn(function* (b, context = { a: 0, b: 0 }) {
      return b + (yield* seq().return(() => context.a));
    })),
  ];
  assert.deepEqual(await stack().run(par.all(sums)), [3, 3, 3, 3, 3]);
  const logged = bound.when((...given) => given[1].a === 1, (...all) => Console.log(`${all[1].b}`));
  assert.deepEqual((await stack(Console.capture()).run(logged.value())).logs, ["2"]);
  assert.deepEqual(await stack().run(par.map(["a", "b"], (...given) => given[1])), [0, 1]);
});

Deno.test("an operation as a step gets the last value alone", async () => {
  const Echo = defineInterface("Echo", { all: op<(n: number, extra?: object) => unknown>(2) });
  const echo = stack(Echo.handler({ all: (n, extra) => [n, extra] }));
  assert.deepEqual(await echo.run(bound.return(Echo.all)), [2, undefined]);
});

Deno.test("what a step gets does not depend on how its function is written", async () => {
  const all = (...given: unknown[]) => given.length;
  for (const step of [all, all.bind(null)]) {
    assert.deepEqual(await stack().run(par.map(["a"], step)), [2]);
    assert.equal(await stack().run(bound.return(step)), 2);
  }
  const signals = Async.await((...given) => Promise.resolve(given));
  assert.ok((await stack(Async.live()).run(signals))[0] instanceof AbortSignal);

  const context = await stack().run(bound.return((...given) => given[1]));
  assert.deepEqual([{ ...context }, "a" in context, Object.isFrozen(context)], [
    { a: 1, b: 2 },
    true,
    true,
  ]);
});

Deno.test("a generator function works wherever a step does", async () => {
  function* one() {
    yield* Console.log("ran");
    return 1;
  }
  const Counter = defineInterface("Counter", { next: op<() => number>() });
  const counter = Counter.handlerWith({
    setup: one,
    operations: (first) => ({
      *next() {
        return first * (yield* one());
      },
    }),
  });
  const ones = Stream.unfold(true, function* (more) {
    return more ? [yield* one(), false] as const : undefined;
  });
  const { result, logs } = await stack(Console.capture(), counter).run(function* () {
    const all: number[] = [
      yield* Counter.next(),
      yield* defer(one),
      yield* seq().let(one).return((n) => n),
      ...yield* par.all([one]),
      yield* par.race([one]),
      ...yield* par.map([0], one),
      yield* pipe(Exception.fail({ tag: "No" }), Exception.catchAll(one)),
      yield* pipe(Exception.fail({ tag: "No" }), Exception.catchTag({ No: one })),
      yield* Resource.scoped(function* () {
        return yield* Resource.acquire(one, one);
      }),
      yield* uninterruptible(one),
      yield* pipe(defer(() => 1), ensuring(one)),
      ...yield* pipe(ones, Stream.mapEffect(one), Stream.runCollect),
    ];
    yield* pipe(Stream.fromIterable([0]), Stream.runForEach(one));
    return all;
  });
  assert.deepEqual([result, logs.length], [Array(12).fill(1), 16]);
  // @ts-expect-error: its needs are known
  await assert.rejects(stack().run(one), /Console.log: it has no handler/);
});

Deno.test("a program that another yields is run, and is in its type", async () => {
  const afterLog = <A>(make: () => A) =>
    gen(function* () {
      yield* Console.log("first");
      return make();
    });
  const time = gen(function* () {
    return (yield* afterLog(() => Async.now())).toFixed(1);
  });
  const ran = await stack(Async.virtual({ now: 5 }), Console.capture()).run(time);
  assert.deepEqual(ran, { result: "5.0", logs: ["first"] });

  const row = Async.await(() => Promise.resolve(["a"].at(1) ?? Exception.fail({ tag: "None" })));
  const caught: string = await stack(Async.live()).run(
    pipe(row, Exception.catchTag({ None: () => "caught" })),
  );
  assert.equal(caught, "caught");
});

Deno.test("a stored catchTag catches its tags in any program, and leaves the others", async () => {
  const orGuess = Exception.catchTag({
    Missing: ({ tag }) => tag.length,
    Vague: ({ guess }: { tag: "Vague"; guess: number }) => guess,
  });
  const vague = Exception.fail({ tag: "Vague", guess: 4 });
  const values: number[] = await stack().run(
    par.all([pipe(Exception.fail({ tag: "Missing" }), orGuess), orGuess(vague)]),
  );
  assert.deepEqual(values, [7, 4]);
  const other = orGuess(Exception.fail({ tag: "Other" }));
  assert.deepEqual(await stack(Exception.tryCatch()).run(other), err({ tag: "Other" }));
  // @ts-expect-error: Other is still to be caught
  await assert.rejects(stack().run(other));
});

Deno.test("unfold takes the type of its state from the step's parameter", async () => {
  const doubling = Stream.unfold(1, (n: number) => n < 5 ? [n, n * 2] : undefined);
  const all: number[] = await stack().run(Stream.runCollect(doubling));
  assert.deepEqual(all, [1, 2, 4]);
});

Deno.test("a generator function is refused where it would be called and never run", () => {
  for (const call of [Async.try, Async.await, Async.read, Async.compute]) {
    assert.throws(() => call(function* () {} as never), /generator function.*gen\(\)/);
  }
});
