/** What every `Topics` handler does. `pair` gives the handlers of two instances of one app. */
import assert from "node:assert/strict";
import { Async, Exception, type Handler, par, pipe, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { type App, createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { type Topic, topic, type Topics } from "@typelang/core/store";
import { eventually } from "../../support/wire.ts";

export const said: Topic<string> = topic("said", Schema.String);

export const appWith = (topics: Handler<Topics>) =>
  createApp({ routes: [], handlers: [Sql.sqlite(":memory:"), topics] });

/** Subscribes until it is disposed of. `"catch up"` is the first thing heard. */
export async function listen<A>(app: App, to: Topic<A>, key: string | number) {
  const heard: unknown[] = [];
  const stop = Promise.withResolvers<void>();
  const all = pipe(
    to.subscribe(key, { catchUp: "catch up" }),
    Stream.runForEach((message) => void heard.push(message)),
  );
  const ended = app.run(par.race([all, Async.await(() => stop.promise)]));
  const take = async (count: number) => {
    await Promise.race([ended, eventually(() => heard.length >= count, 60_000)]);
    return heard.splice(0);
  };
  assert.deepEqual(await take(1), ["catch up"]);
  return { take, [Symbol.asyncDispose]: async () => void (stop.resolve(), await ended) };
}

export async function topicContract(t: Deno.TestContext, pair: () => Handler<Topics>[]) {
  const handlers = pair();
  await using here = appWith(handlers[0]);
  await using there = appWith(handlers[1]);

  await t.step("a message published right after the first subscription is not lost", async () => {
    const first = Stream.runCollect(pipe(said.subscribe("a"), Stream.take(1)));
    assert.deepEqual((await here.run(par.all([first, said.publish("a", "now")])))[0], ["now"]);
  });

  await t.step(
    "messages reach their key and topic only, in order, equal ones included",
    async () => {
      await using near = await listen(here, said, 7);
      await using far = await listen(there, said, "7");
      await here.run(said.publish("8", "another key"));
      await here.run(topic("other", Schema.String).publish(7, "another topic"));
      const texts = ["a", "a", "b", "a", "", "a"];
      await here.run(par.all(texts.map((text) => said.publish(7, text))));
      assert.deepEqual([await near.take(6), await far.take(6)], [texts, texts]);
    },
  );

  await t.step("large messages and any text arrive whole", async () => {
    const key = `'"\\\0é`;
    await using far = await listen(there, said, key);
    const sizes = Array.from({ length: 60 }, (_, n) => "x".repeat(7_830 + n));
    const texts = ["😀".repeat(15_000), "\0\ud800'\"\\{,}\n", "y".repeat(60_000), ...sizes];
    await here.run(par.all(texts.map((text) => said.publish(key, text))));
    assert.deepEqual((await far.take(texts.length)).toSorted(), texts.toSorted());
    await assert.rejects(here.run(said.publish(key, "z".repeat(64_000))), /over 64000 bytes/);
  });

  await t.step("inside a transaction, a message is sent on commit only", async () => {
    await using far = await listen(there, said, "tx");
    await assert.rejects(here.run(Sql.transaction(function* () {
      yield* said.publish("tx", "rolled back");
      yield* Exception.fail({ tag: "No" });
    })));
    await here.run(Sql.transaction(function* () {
      yield* said.publish("tx", "committed");
      yield* Async.await(() => here.run(said.publish("tx", "meanwhile")));
    }));
    assert.deepEqual(await far.take(2), ["meanwhile", "committed"]);
  });

  await t.step("a message that another release wrote counts as missed", async () => {
    await using far = await listen(there, said, "new");
    await here.run(topic("said", Schema.Number).publish("new", 1));
    await here.run(said.publish("new", "next"));
    assert.deepEqual(await far.take(2), ["catch up", "next"]);
  });
}
