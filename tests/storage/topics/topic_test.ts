import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as v from "valibot";
import { z } from "zod";
import { Async, Exception, par, pipe, Secret, stack, Stream } from "@typelang/core";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { createApp, route, sse } from "@typelang/core/server";
import { topic, Topics } from "@typelang/core/store";
import { Hub } from "../../../storage/topics/hub.ts";
import { said, topicContract } from "./contract.ts";

Deno.test("Topics.memory keeps the contract", async (t) => {
  const shared = Topics.memory();
  await topicContract(t, () => [shared, shared]);
});

const app = createApp({ routes: [] });

async function echo<A>(schema: StandardSchema<A>, message: A): Promise<A> {
  const echoed = topic("echo", schema);
  const first = Stream.runCollect(pipe(echoed.subscribe(1), Stream.take(1)));
  const [[heard]] = await app.run(par.all([first, echoed.publish(1, message)]));
  return heard as A;
}

Deno.test("JSON data with dates and bigints comes back equal", async () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.string(), fc.integer(), fc.constant(null), fc.bigInt()),
      fc.date({ noInvalidDate: true }),
      fc.array(tie("value")),
      fc.dictionary(
        fc.oneof(fc.string(), fc.constantFrom("__proto__", "0", "data")),
        tie("value"),
        {
          noNullPrototype: true,
        },
      ),
    ),
  }));
  const same = async (sent: unknown) => assert.deepEqual(await echo(Schema.Unknown, sent), sent);
  await fc.assert(fc.asyncProperty(value, same), { seed: 15, numRuns: 200 });
});

Deno.test("any Standard Schema reads a message, and only what it keeps is sent", async () => {
  const at = new Date(5);
  assert.deepEqual(await echo(z.object({ at: z.date() }), { at }), { at });
  assert.deepEqual(await echo(z.iso.datetime().transform((text) => new Date(text)), at), at);
  assert.equal(
    await echo(v.pipeAsync(v.string(), v.checkAsync(() => Promise.resolve(true))), "a"),
    "a",
  );
  const row = { id: 1, password: new Map() };
  assert.deepEqual(await echo(Schema.Struct({ id: Schema.Number }), row), { id: 1 });
});

Deno.test("a message that would not come back equal is refused, with the cause", async () => {
  const circle: unknown[] = [];
  circle.push(circle, circle);
  const cents = Schema.transform(Schema.Number, Schema.Number, (euros) => euros * 100);
  await assert.rejects(echo(cents, 5), /Cannot publish to "echo": its schema changes a value/);
  await assert.rejects(echo(Schema.Struct({ n: Schema.Number }), {} as never), /schema at n/);
  await assert.rejects(echo(Schema.Unknown, { set: new Set() }), /set is not JSON data, got Set/);
  await assert.rejects(echo(Schema.Unknown, [NaN]), /got NaN/);
  await assert.rejects(echo(Schema.Unknown, new Date(NaN)), /got Date/);
  await assert.rejects(echo(Schema.Secret, Secret.of("hidden")), /got Secret/);
  await assert.rejects(echo(Schema.Unknown, circle), /circular/);
  assert.throws(() => said.publish(undefined as never, ""), /must be a string, got undefined/);
  assert.throws(() => said.subscribe("a", { capacity: 0 }), /capacity must be/);
  // @ts-expect-error: the message is a string
  said.publish("a", 1);
});

Deno.test("a subscriber that falls behind is told, and holds no more than its capacity", async () => {
  const burst = par.map([1, 2, 3, 4, 5], (n) => said.publish("a", `${n}`));
  const run = stack(Async.virtual(), Topics.memory(), Exception.tryCatch()).run;
  assert.deepEqual(
    await run(par.all([Stream.runCollect(said.subscribe("a", { capacity: 3 })), burst])),
    { tag: "Err", error: { tag: "MessagesMissed", reason: "behind" } },
  );
  const patient = pipe(said.subscribe("a", { capacity: 3, catchUp: null }), Stream.take(3));
  const result = await run(par.all([Stream.runCollect(patient), burst]));
  assert.deepEqual(result.tag === "Ok" && result.value[0], [null, null, "5"]);
});

Deno.test("5,000 subscribers share one decoding, which none can change", async () => {
  let decodings = 0;
  const counted = topic("counted", z.array(z.number()).refine(() => ++decodings));
  const first = Stream.runCollect(pipe(counted.subscribe("all"), Stream.take(1)));
  const waiting = Array.from({ length: 5_000 }, () => app.run(first));
  await app.run(counted.publish("all", [1]));
  const heard = new Set((await Promise.all(waiting)).flat());
  assert.deepEqual([...heard], [[1]]);
  assert.equal(decodings, 3, "twice to publish, and once for all subscribers");
  assert.throws(() => [...heard][0].push(2), TypeError);
});

Deno.test("an event stream gets messages, and unsubscribes when its client leaves", async () => {
  const events = route("GET /", () => sse(said.subscribe("tab")));
  await using app = createApp({ routes: [events] });
  const reader = (await app.fetch(new Request("http://localhost/"))).body!.getReader();
  await reader.read();
  await app.run(said.publish("tab", "hello"));
  assert.equal(new TextDecoder().decode((await reader.read()).value), "data: hello\n\n");
  const { unsubscribe } = Hub.prototype;
  const sizes: number[] = [];
  Hub.prototype.unsubscribe = function (id) {
    unsubscribe.call(this, id);
    sizes.push(this.size);
  };
  await reader.cancel().finally(() => Hub.prototype.unsubscribe = unsubscribe);
  assert.deepEqual(sizes, [0]);
});
