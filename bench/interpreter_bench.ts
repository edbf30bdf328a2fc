// The interpreter against Effect 4: `deno bench --config bench/deno.json bench/interpreter_bench.ts`.
// Both sides reach a counter through their own dependency injection, and run to a promise.
import { Context, Effect } from "effect";
import { defineInterface, gen, op, par, type Program, seq, stack } from "@typelang/core";

const STEPS = 1_000;
const items = Array.from({ length: 10_000 }, (_, index) => index);

const Counter = defineInterface("Counter", {
  add: op<(n: number) => number>(),
  addLater: op<(n: number) => number>(),
});
type Ours<A = number> = Program<A, typeof Counter.spec>;
const ours = stack(Counter.handler({ add: (n) => n + 1, addLater: (n) => Promise.resolve(n + 1) }));

class Service extends Context.Service<Service, {
  add(n: number): Effect.Effect<number>;
  addLater(n: number): Effect.Effect<number>;
}>()("Counter") {}
type Theirs<A = number> = Effect.Effect<A, never, Service>;
const theirs = Effect.runPromiseWith(Context.make(Service, {
  add: (n) => Effect.sync(() => n + 1),
  addLater: (n) => Effect.promise(() => Promise.resolve(n + 1)),
}));

/** Checks that both sides give `expected` before timing either. Programs are built in the timing. */
async function compare<A>(
  group: string,
  expected: A,
  ourProgram: () => Ours<A>,
  theirPrograms: Record<string, () => Theirs<A>>,
): Promise<void> {
  const add = async (name: string, run: () => Promise<unknown>) => {
    if (String(await run()) !== String(expected)) throw new Error(`${name} is wrong at ${group}`);
    Deno.bench(name, { group, baseline: name === "typelang" }, async () => void await run());
  };
  await add("typelang", () => ours.run(ourProgram() as Ours));
  for (const [name, program] of Object.entries(theirPrograms)) {
    await add(name, () => theirs(program()));
  }
}

const theirChain = (add: (n: number) => Theirs) => {
  let chain: Theirs = Effect.succeed(0);
  for (let step = 0; step < STEPS; step++) chain = Effect.flatMap(chain, add);
  return chain;
};

await compare("a chain of 1,000 operations", STEPS, () => {
  let chain = seq().then((): Ours => Counter.add(0));
  for (let step = 1; step < STEPS; step++) chain = chain.then((n) => Counter.add(n));
  return chain.value();
}, {
  "Effect": () => theirChain((n) => Service.use((counter) => counter.add(n))),
  "Effect, service looked up once": () =>
    Service.use((counter) => theirChain((n) => counter.add(n))),
});

await compare("a generator of 1,000 operations", STEPS, () =>
  gen(function* () {
    let n = 0;
    for (let step = 0; step < STEPS; step++) n = yield* Counter.add(n);
    return n;
  }), {
  "Effect": () =>
    Effect.gen(function* () {
      const counter = yield* Service;
      let n = 0;
      for (let step = 0; step < STEPS; step++) n = yield* counter.add(n);
      return n;
    }),
});

for (const name of ["add", "addLater"] as const) {
  await compare(
    `par.map of 10,000 that ${name === "add" ? "answer at once" : "await a promise"}`,
    items.map((n) => n + 1),
    () => par.map(items, (n) => Counter[name](n)),
    {
      "Effect": () =>
        Service.use((counter) =>
          Effect.forEach(items, (n) => counter[name](n), { concurrency: "unbounded" })
        ),
    },
  );
}

await compare(
  "a whole run of one operation",
  2,
  () => seq().let(() => Counter.add(0)).return((n) => n * 2),
  { "Effect": () => Effect.map(Service.use((counter) => counter.add(0)), (n) => n * 2) },
);
