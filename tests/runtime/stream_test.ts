import assert from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  type Eff,
  ensuring,
  err,
  Exception,
  ok,
  op,
  type Overflow,
  par,
  pipe,
  seq,
  stack,
  Stream,
} from "@typelang/core";
import { after, crash, never, Probe } from "./probe.ts";

const collect = <A>(stream: Stream<A, Async | Exception>) =>
  new Probe().run(Stream.runCollect(stream));

/** Each wait, after it has been waited. */
const paced = (...waits: number[]) =>
  pipe(Stream.fromIterable(waits), Stream.mapEffect((ms) => after(ms, ms)));

const holding = <A, R>(probe: Probe, name: string, stream: Stream<A, R>): Stream<A, R> =>
  Stream.defer(() => seq().do(() => probe.hold(name)).return(() => stream)) as Stream<A, R>;

Deno.test("a stream produces nothing ahead of its consumer, and can run again", async () => {
  const program: Eff<void, Console> = pipe(
    Stream.unfold(1, (n) => seq().do(() => Console.log(`make ${n}`)).return(() => [n, n + 1])),
    Stream.filter((n) => n % 2 === 1),
    Stream.map((n) => `#${n}`),
    Stream.take(2),
    Stream.runForEach(Console.log),
  );
  for (let run = 0; run < 2; run++) {
    const { logs } = await stack(Console.capture()).run(program);
    assert.deepEqual(logs, ["make 1", "#1", "make 2", "make 3", "#3"]);
  }
});

Deno.test("undefined, promises and programs are elements like any other", async () => {
  const items = [undefined, Promise.resolve(1), crash("ran"), null];
  const merged = pipe(Stream.merge([Stream.fromIterable(items)]), Stream.map((item) => item));
  assert.deepEqual(await collect(merged), ok(items));
});

Deno.test("unfold ends at undefined, and a type guard narrows", async () => {
  const mixed = Stream.unfold(0, (n) => n < 4 ? [n % 2 ? `${n}` : n, n + 1] : undefined);
  const texts: Stream<string> = pipe(mixed, Stream.filter((each) => typeof each === "string"));
  assert.deepEqual(await collect(texts), ok(["1", "3"]));
});

Deno.test("a million elements, most of them skipped, take no stack", async () => {
  const last = pipe(
    Stream.unfold(1, (n) => n <= 1e6 ? [n, n + 1] : undefined),
    Stream.filter((n) => n === 1e6),
  );
  assert.deepEqual(await collect(last), ok([1e6]));
});

Deno.test("take closes a generator, and take(0) asks for nothing", async () => {
  const events: string[] = [];
  const numbers = Stream.fromIterable({
    *[Symbol.iterator]() {
      try {
        for (let n = 0;; n++) yield (events.push(`${n}`), n);
      } finally {
        events.push("closed");
      }
    },
  });
  assert.deepEqual(await collect(Stream.take(0)(numbers)), ok([]));
  assert.deepEqual(await collect(Stream.take(2)(numbers)), ok([0, 1]));
  assert.deepEqual(events, ["0", "1", "closed"]);
  assert.throws(() => Stream.take(-1), /count must be 0 or more, got -1/);
});

Deno.test("a source is released before the consumer's next step, however it ends", async () => {
  const endings = {
    Success: () => undefined,
    Failure: () => Exception.fail({ tag: "No" }),
    Defect: () => crash("bug"),
    Cancelled: (probe: Probe) => probe.cancelAfter(1),
  };
  for (const [tag, ending] of Object.entries(endings)) {
    const probe = new Probe();
    await probe.run(pipe(
      holding(probe, "source", Stream.ticks(5)),
      Stream.take(1),
      Stream.runForEach(() => ending(probe)),
      ensuring(() => probe.note("next")),
    )).catch(() => {});
    assert.deepEqual(probe.events, ["+source", `-source ${tag}`, "next"]);
  }
});

Deno.test("merge interleaves by time, and ends when all its sources have", async () => {
  const merged: Stream<number | string, Async> = Stream.merge([
    paced(10, 30),
    paced(25, 1),
    Stream.fromIterable(["now"]),
  ]);
  assert.deepEqual(await collect(merged), ok(["now", 10, 25, 1, 30]));
  assert.deepEqual(await collect(Stream.merge([])), ok([]));
});

Deno.test("a busy source does not starve the others in a merge", async () => {
  const forever = (name: string) => Stream.unfold(0, () => [name, 0]);
  const fair = Stream.take(4)(Stream.merge([forever("a"), forever("b")]));
  assert.deepEqual(await collect(fair), ok(["a", "b", "a", "b"]));
});

Deno.test("a failing source fails a merge once the others are released", async () => {
  const probe = new Probe();
  const failing = pipe(paced(7), Stream.mapEffect(() => Exception.fail({ tag: "Broken" })));
  const merged = Stream.merge([holding(probe, "ticks", Stream.ticks(3)), failing]);
  const result = await probe.run(pipe(merged, Stream.runForEach((n) => probe.note(`${n}`))));
  assert.deepEqual(result, err({ tag: "Broken" }));
  assert.deepEqual(probe.events, ["+ticks", "0", "1", "-ticks Cancelled"]);
});

Deno.test("the sources of merge and debounce end before a consumer that stops early", async () => {
  const probe = new Probe();
  const idle = holding(probe, "idle", Stream.unfold(0, () => never));
  await probe.run(pipe(
    Stream.merge([idle, holding(probe, "ticks", Stream.ticks(10))]),
    Stream.debounce(5),
    Stream.take(1),
    Stream.runCollect,
    ensuring(() => probe.note("next")),
  ));
  assert.deepEqual(probe.events.slice(2).sort(), ["-idle Cancelled", "-ticks Cancelled", "next"]);
  assert.equal(probe.events.at(-1), "next");
});

Deno.test("a cancelled consumer's sources stop without waiting for its cleanup", async () => {
  const probe = new Probe();
  await assert.rejects(probe.run(pipe(
    Stream.ticks(10),
    Stream.mapEffect((n) => probe.note(`tick ${n}`)),
    Stream.debounce(1),
    Stream.runForEach(() => pipe(probe.cancelAfter(1), ensuring(() => Async.sleep(100)))),
  )));
  assert.deepEqual(probe.events, ["tick 0"]);
});

Deno.test("a source's defect is not lost when the consumer has stopped asking", async () => {
  const late = pipe(paced(5), Stream.mapEffect(() => crash("late")));
  const program = pipe(
    Stream.merge([paced(1), late]),
    Stream.take(1),
    Stream.runForEach(() => Async.sleep(10)),
  );
  await assert.rejects(new Probe().run(program), /late/);
});

Deno.test("debounce keeps what is followed by quiet, and the last element at once", async () => {
  const timed = pipe(
    paced(1, 2, 3, 50, 4, 60),
    Stream.debounce(10),
    Stream.mapEffect((ms) => seq().let(() => Async.now()).return((now) => [ms, now])),
  );
  assert.deepEqual(await collect(timed), ok([[3, 16], [4, 70], [60, 120]]));
});

Deno.test("an async generator is closed and awaited, and its rejection can be typed", async () => {
  const events: string[] = [];
  async function* pages() {
    try {
      yield 1;
      throw new Error("page 2");
    } finally {
      events.push(await Promise.resolve("closed"));
    }
  }
  assert.deepEqual(await collect(Stream.take(1)(Stream.fromAsyncIterable(pages))), ok([1]));
  assert.deepEqual(events, ["closed"]);
  await assert.rejects(collect(Stream.fromAsyncIterable(pages())), /page 2/);
  const typed: Stream<number, Async | Exception<{ tag: "Page" }>> = Stream
    .fromAsyncIterable(pages, () => ({ tag: "Page" }));
  assert.deepEqual(await collect(typed), err({ tag: "Page" }));
});

Deno.test("a read that never ends does not hold up cancellation", async () => {
  const events: string[] = [];
  const silent = new ReadableStream<number>({ cancel: () => void events.push("cancelled") });
  const stuck = async function* (signal: AbortSignal) {
    signal.onabort = () => events.push("aborted");
    yield await new Promise<number>(() => {});
  };
  for (const items of [silent, stuck]) {
    const program = pipe(Stream.fromAsyncIterable(items), Stream.runCollect, Async.timeout(5));
    assert.deepEqual(await new Probe().run(program), err({ tag: "Timeout", ms: 5 }));
  }
  assert.deepEqual(events, ["cancelled", "aborted"]);
});

Deno.test("a ReadableStream is read to its end", async () => {
  assert.deepEqual(await collect(Stream.fromAsyncIterable(ReadableStream.from("ab".split("")))), {
    tag: "Ok",
    value: ["a", "b"],
  });
});

Deno.test("a callback source subscribes through a capability, and unsubscribes once", async () => {
  const Room = defineInterface("Room", {
    listen: op<(listener: (line: string) => void) => () => void>(),
    say: op<(line: string) => void>(),
  });
  const listeners = new Set<(line: string) => void>();
  const room = Room.handler({
    listen: (listener) => (listeners.add(listener), () => assert(listeners.delete(listener))),
    say: (line) => listeners.forEach((listener) => listener(line)),
  });
  const lines: Stream<string, Async | typeof Room.spec> = Stream.fromCallback(
    (emit: (line: string) => void) => Room.listen(emit),
    { overflow: "dropOldest" },
  );
  const talk = seq().do(() => Async.sleep(1)).return(() => par.map(["a", "b", "c"], Room.say));
  const [heard] = await stack(room, Async.virtual())
    .run(par.all([pipe(lines, Stream.take(2), Stream.runCollect), talk]));
  assert.deepEqual([heard, listeners.size], [["a", "b"], 0]);
});

const burst = (emit: (n: number) => void, end: () => void) => {
  [1, 2, 3, 4].forEach((n) => emit(n));
  end();
  emit(5);
  return () => {};
};

Deno.test("a full buffer fails after what it holds, or drops from the chosen end", async () => {
  const buffered = (overflow: "dropOldest" | "dropNewest") =>
    collect(Stream.fromCallback(burst, { capacity: 2, overflow }));
  assert.deepEqual(await buffered("dropOldest"), ok([3, 4]));
  assert.deepEqual(await buffered("dropNewest"), ok([1, 2]));
  assert.deepEqual(await collect(Stream.fromCallback(burst)), ok([1, 2, 3, 4]));

  const probe = new Probe();
  const strict: Stream<number, Async | Exception<Overflow>> = Stream
    .fromCallback(burst, { capacity: 2 });
  const result = await probe.run(pipe(strict, Stream.runForEach((n) => probe.note(`${n}`))));
  assert.deepEqual([probe.events, result], [["1", "2"], err({ tag: "Overflow", capacity: 2 })]);
  assert.throws(() => Stream.fromCallback(burst, { capacity: 0 }), /capacity .* got 0/);
});

Deno.test("an error passed to end is a defect", async () => {
  const broken = Stream.fromCallback((_, end) => (end(new Error("socket")), () => {}));
  await assert.rejects(collect(broken), /socket/);
});

Deno.test("a stream's needs are in its type", async () => {
  const logged = pipe(Stream.fromIterable(["a"]), Stream.mapEffect(Console.log));
  // @ts-expect-error: Console is missing
  await assert.rejects(stack().run(Stream.runCollect(logged)), /Console.log: it has no handler/);
  // @ts-expect-error: Overflow is not caught
  await stack(Async.live()).run(Stream.runCollect(Stream.fromCallback(burst)));
});
