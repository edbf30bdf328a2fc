import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import * as fc from "fast-check";
import {
  Async,
  Console,
  defer,
  defineInterface,
  ensuring,
  err,
  Exception,
  fallible,
  gen,
  ok as success,
  par,
  pipe,
  type Program,
  provide,
  Random,
  Resource,
  seq,
  State,
  Stream,
} from "@typelang/core";
import { replay } from "@typelang/core/replay";
import { createApp, json, route } from "@typelang/core/server";
import { QUIET, rig } from "./rig.ts";

const Service = defineInterface("Service", {
  call: fallible<(n: number) => number, { tag: "Down" }>(),
});

type Tree =
  | { kind: "call" | "sleep" | "random" | "state" | "log" | "fail" | "spin"; n: number }
  | { kind: "seq" | "all" | "race" | "map" | "merge"; parts: Tree[] }
  | { kind: "timeout" | "retry" | "catch" | "debounce"; n: number; inner: Tree }
  | { kind: "ensuring" | "resource"; inner: Tree; cleanup: Tree };

const n = fc.nat(3);
const { tree } = fc.letrec<{ tree: Tree }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4, depthSize: "xlarge" },
    fc.record({
      kind: fc.constantFrom(
        "call",
        "call",
        "call",
        "sleep",
        "random",
        "state",
        "log",
        "fail",
        "spin",
      ),
      n,
    }),
    {
      weight: 3,
      arbitrary: fc.record({
        kind: fc.constantFrom("seq", "all", "race", "race", "map", "merge"),
        parts: fc.array(tie("tree"), { minLength: 2, maxLength: 3 }),
      }),
    },
    fc.record({
      kind: fc.constantFrom("timeout", "retry", "catch", "debounce"),
      n,
      inner: tie("tree"),
    }),
    fc.record({
      kind: fc.constantFrom("ensuring", "resource"),
      inner: tie("tree"),
      cleanup: tie("tree"),
    }),
  ),
}));

type Any = Program<unknown, never>;
const note = (value: unknown) => State.modify((seen: unknown[]) => [...seen, value]);
const caught = (program: Any) => pipe(program, Exception.catchAll((error) => [error]));

/** Every leaf writes to the shared State, so any change in the interleaving changes the result. */
function build(node: Tree): Any {
  const noted = (program: Program<unknown, unknown>) =>
    seq().let(() => program).tap(note).value() as Any;
  switch (node.kind) {
    case "call":
      return noted(Service.call(node.n));
    case "sleep":
      return noted(Async.sleep(node.n));
    case "random":
      return noted(Random.int(0, 999));
    case "state":
      return noted(defer(() => node.n));
    case "log":
      return Console.log(`${node.n}`) as Any;
    case "fail":
      return Exception.fail({ tag: "Down" }) as never;
    case "spin":
      // Long enough to be preempted, with no operation to show it.
      return noted(pipe(defer(() => "spun"), Async.repeat({ times: 300 * node.n })));
    case "seq":
      return par.map(node.parts, build, { concurrency: 1 });
    case "all":
      return par.all(node.parts.map(build));
    case "race":
      return par.race(node.parts.map(build));
    case "map":
      return par.map(node.parts, build, { concurrency: 2 });
    case "merge":
      return Stream.runCollect(Stream.merge(node.parts.map(twice)));
    case "debounce":
      return Stream.runCollect(pipe(twice(node.inner), Stream.debounce(node.n))) as Any;
    case "timeout":
      return pipe(build(node.inner), Async.timeout(node.n)) as Any;
    case "retry":
      return pipe(build(node.inner), Async.retry({ times: 1, delayMs: 1, jitter: true })) as Any;
    case "catch":
      return caught(build(node.inner));
    case "ensuring":
      return pipe(build(node.inner), ensuring(() => caught(build(node.cleanup))));
    case "resource":
      return Resource.acquire(() => build(node.inner), () => caught(build(node.cleanup)));
  }
}

const twice = (node: Tree) => pipe(Stream.fromIterable([node, node]), Stream.mapEffect(build));

Deno.test("1,000 random concurrent programs replay to identical results", async () => {
  let [calls, cancelled] = [0, 0];
  // Its answers, and how long they take, come from a sequence that a replay cannot know.
  const dice = await fc.sample(fc.nat(999), { seed: 1, numRuns: 4093 });
  const service = Service.handler({
    call: () => {
      const roll = dice[calls++ % dice.length];
      const answer = roll % 7 === 0 ? err({ tag: "Down" }) : success(roll);
      const late = gen(function* () {
        yield* par.all([Async.sleep(roll % 4), Console.log(`served ${roll}`)]);
        yield* note(-roll);
        return answer;
      });
      return [answer, Promise.resolve(answer), late, late, late][roll % 5];
    },
  });
  const { recorder, record } = rig({ maxBytes: 2 ** 24 });
  let program: Any;
  const app = createApp({
    routes: [route("GET /", () =>
      seq().let(() =>
        pipe(
          caught(Resource.scoped(program)),
          provide(service),
          provide(State.with<unknown[]>([])),
          provide(Console.capture()),
        )
      ).return((result) => json(result)))],
    middleware: [recorder],
    handlers: [Async.virtual()],
    onDefect: QUIET.onDefect,
  });

  await fc.assert(
    fc.asyncProperty(tree, async (node) => {
      program = build(node);
      const { status, body, file } = await record(app);
      equal(status, 200);
      if (file.includes('"outcome":"cancelled"')) cancelled++;
      const before = calls;
      const { response, divergence, skipped } = await replay(app, file);
      deepEqual([divergence, skipped, await response.text(), calls], [undefined, [], body, before]);
    }),
    { seed: 7, numRuns: 1000 },
  );
  ok(cancelled > 300, `only ${cancelled} of the programs had a cancelled branch`);
});
