import assert from "node:assert/strict";
import { Console, gen, pipe, type Program, Resource, stack, uninterruptible } from "@typelang/core";
import { createApp, json, route } from "@typelang/core/server";
import { Store } from "@typelang/core/store";

function* greet() {
  yield* Console.log("hello");
  return 7;
}

Deno.test("scoped and uninterruptible keep a program's type, in a pipe and for a generator", async () => {
  const all = [
    pipe(gen(greet), uninterruptible),
    pipe(gen(greet), Resource.scoped),
    pipe(gen(greet), Resource.scoped, uninterruptible),
    uninterruptible(gen(greet)),
    uninterruptible(greet),
    Resource.scoped(gen(greet)),
    Resource.scoped(() => gen(greet)),
    Resource.scoped(greet),
  ] as const;
  for (const program of all satisfies readonly Program<number, Console>[]) {
    assert.deepEqual(await stack(Console.capture()).run(program), { result: 7, logs: ["hello"] });
  }
  // @ts-expect-error: Missing handler: Console
  (() => stack().run(all[2]));
  // @ts-expect-error: Missing handler: Console
  (() => stack().run(all[4]));
  // @ts-expect-error: Missing handler: Console
  (() => stack().run(all[7]));
});

export const generic = <A, R>(program: Program<A, R>): Program<A, R> =>
  pipe(uninterruptible(Resource.scoped(program)), Resource.scoped, uninterruptible);

/** An app takes the needs of such a program apart, as it does any others. */
export const app = () =>
  createApp({
    routes: [route("GET /", function* () {
      const count = function* () {
        yield* greet();
        return yield* Store.increment("visits");
      };
      return json([(yield* uninterruptible(count)).count, (yield* Resource.scoped(count)).count]);
    })],
  });
