import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import {
  Async,
  Config,
  Console,
  defer,
  defineInterface,
  ensuring,
  err,
  Exception,
  fallible,
  gen,
  op,
  par,
  pipe,
  provide,
  Resource,
  seq,
  stack,
  State,
} from "@typelang/core";
import { timeline, type TimelineStep } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";

const clock = stack(Async.virtual({ now: 5000 }), Console.to(() => {}));
const call = (step: TimelineStep) => `${step.capability}.${step.operation}(${step.args})`;

Deno.test("a race shows its winner and its cancelled branch, by the run's clock", async () => {
  const race = par.race([Async.sleep(20), Async.sleep(50)]);
  const { steps, branches, durationMs } = await clock.run(timeline(race));
  deepEqual(
    steps.map((step) => [call(step), step.outcome, step.startMs, step.endMs, step.branch]),
    [
      ["Async.sleep(20)", "succeeded", 0, 20, 1],
      ["Async.sleep(50)", "cancelled", 0, 20, 2],
    ],
  );
  deepEqual(branches.map(({ outcome }) => outcome), ["succeeded", "succeeded", "cancelled"]);
  equal(durationMs, 20);
});

Deno.test("a clock provided inside the program times its steps", async () => {
  const { steps } = await stack().run(timeline(pipe(Async.sleep(900), provide(Async.virtual()))));
  deepEqual([steps[0].startMs, steps[0].endMs], [0, 900]);
});

Deno.test("a failure and a defect become the exit, after the finalizers", async () => {
  const lock = Resource.acquire(() => Console.log("lock"), () => Console.log("unlock"));
  const failing = seq().do(() => lock).return(() => Exception.fail({ tag: "Full" }));
  const { exit, steps } = await clock.run(timeline(failing));
  const typed: { tag: "Full" } | undefined = exit.tag === "Failure" ? exit.error : undefined;
  deepEqual(typed, { tag: "Full" });
  deepEqual(steps.map(call), [
    'Console.log("lock")',
    'Exception.fail({ tag: "Full" })',
    'Console.log("unlock")',
  ]);
  equal((await clock.run(timeline(defer(() => JSON.parse("{"))))).exit.tag, "Defect");
});

Deno.test("a failure is one step each time that it is raised, in its own branch", async () => {
  const busy = Exception.fail({ tag: "Busy" });
  const attempt = pipe(par.all([Async.sleep(50), busy]), ensuring(() => Console.log("tidy")));
  const caught = pipe(attempt, Async.retry({ times: 1, delayMs: 5 }), Exception.catchAll(() => 0));
  const { exit, steps } = await clock.run(timeline(caught));
  deepEqual(exit, { tag: "Success", value: 0 });
  deepEqual(
    steps.filter(({ outcome }) => outcome === "failed")
      .map((step) => [call(step), step.branch, step.startMs]),
    [['Exception.fail({ tag: "Busy" })', 2, 0], ['Exception.fail({ tag: "Busy" })', 4, 5]],
  );
});

Deno.test("an operation that fails is not followed by a step for its failure", async () => {
  const Door = defineInterface("Door", { open: fallible<() => void, { tag: "Locked" }>() });
  const locked = Door.handler({ open: () => err({ tag: "Locked" }) });
  const { steps } = await clock.run(timeline(pipe(Door.open(), provide(locked))));
  deepEqual(steps.map((step) => [call(step), step.outcome]), [["Door.open()", "failed"]]);
});

Deno.test("a timeline still needs its program's handlers", async () => {
  // @ts-expect-error: nothing provides Console
  const { exit } = await stack().run(timeline(Console.log("x")));
  equal(exit.tag, "Defect");
});

Deno.test("cancellation from outside passes through", async () => {
  const controller = new AbortController();
  const running = clock.run(timeline(Async.sleep(Infinity)), controller);
  controller.abort(new Error("left"));
  await rejects(running, /left/);
});

Deno.test("values are shown as they were, with the state after each step", async () => {
  const Shelf = defineInterface("Shelf", { list: op<() => string[]>() });
  const shelf = Shelf.handler({
    list: () => seq().do(() => Console.log("look")).return(() => ["a"]),
  });
  const program = gen(function* () {
    const items = yield* Shelf.list();
    items.push("b");
    yield* State.modify((n: number) => n + 1);
  });
  const { steps } = await clock.run(
    timeline(pipe(program, provide(shelf), provide(State.with(1)))),
  );
  deepEqual(steps.map((step) => [call(step), step.answer, step.parent, step.state]), [
    ["Shelf.list()", '["a"]', undefined, "1"],
    ['Console.log("look")', "", 0, "1"],
    ["State.modify(<a function>)", "2", undefined, "2"],
  ]);
});

Deno.test("a secret setting is taken out of arguments, answers and state, even where they are cut", async () => {
  const KEY = "timeline-key-0123456789";
  const program = gen(function* () {
    const { key } = yield* Config.read(Schema.Struct({ key: Schema.Secret }));
    yield* State.put(key.reveal());
    yield* State.get();
    yield* State.put("x".repeat(1985) + key.reveal());
  });
  const { steps } = await stack(Config.from({ key: KEY })).run(
    timeline(pipe(program, provide(State.with("")))),
  );
  equal(steps.length, 4);
  ok(!JSON.stringify(steps).includes(KEY.slice(0, 10)));
});

Deno.test("a timeline inside another is part of both", async () => {
  const { exit, steps } = await clock.run(timeline(timeline(par.all([Async.sleep(1)]))));
  ok(exit.tag === "Success");
  deepEqual(exit.value.steps, steps);
  equal(steps.length, 1);
});

Deno.test("a long run goes on after its timeline is full", async () => {
  const count = pipe(State.modify((n: number) => n + 1), Async.repeat({ times: 19_999 }));
  const { exit, steps, truncated } = await clock.run(timeline(pipe(count, provide(State.with(0)))));
  deepEqual(exit, { tag: "Success", value: { result: 20_000, state: 20_000 } });
  ok(truncated && steps.length < 20_000);
});
