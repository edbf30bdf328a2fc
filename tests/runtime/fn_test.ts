import assert from "node:assert/strict";
import { Console, type Eff, Exception, fn, par, type Program, seq, stack } from "@typelang/core";
import { runnable } from "../../runtime/kernel/gen.ts";
import { control } from "../../runtime/kernel/instruction.ts";

const greet = fn(function* (name: string, mark = "!") {
  yield* Console.log(name + mark);
  return name === "" ? Exception.fail({ tag: "Nameless" }) : name.length;
});
const logged = stack(Console.capture(), Exception.tryCatch());

Deno.test("fn runs its body each time the program runs, and not when it is called", async () => {
  const program: Eff<number, Console | Exception<{ tag: "Nameless" }>> = greet("Ada");
  const expected = { result: { tag: "Ok", value: [3, 3] }, logs: ["Ada!", "Ada!"] };
  assert.deepEqual(await logged.run(par.all([program, program])), expected);
  assert.deepEqual((await logged.run(greet(""))).result, {
    tag: "Err",
    error: { tag: "Nameless" },
  });
  // @ts-expect-error: the failure that it returns is in its type
  const _: Eff<number, Console> = program;
});

Deno.test("a function from fn is a step, and may be generic", async () => {
  const twice = fn(function* <A, R>(program: Program<A, R>) {
    yield* program;
    return yield* program;
  });
  const sum = seq().let("a", () => 1).let(() => 2).return(
    fn(function* (last, { a }) {
      yield* twice(Console.log("adding"));
      return last + a;
    }),
  );
  const { result, logs } = await stack(Console.capture()).run(sum);
  assert.deepEqual([result.toFixed(), logs], ["3", ["adding", "adding"]]);
});

Deno.test("a generator that returns a promise is refused", async () => {
  // @ts-expect-error: use Async.await
  const late = fn(function* () {
    yield* Console.log("soon");
    return Promise.resolve(1);
  });
  await assert.rejects(logged.run(late() as Eff<unknown>), /Async\.await/);
});

Deno.test("a generator, a program and a value all run, and an async generator is refused", async () => {
  const run = (make: () => unknown) =>
    stack(Console.capture()).run(control(() => runnable(make())));
  const generator = function* () {
    yield* Console.log("a");
    return 1;
  };
  assert.deepEqual(await run(generator), { result: 1, logs: ["a"] });
  assert.deepEqual(await run(() => Console.log("a")), { result: undefined, logs: ["a"] });
  assert.deepEqual(await run(() => [1]), { result: [1], logs: [] });
  await assert.rejects(run(async function* () {}), /async generator/);
});
