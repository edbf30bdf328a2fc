/** A subscriber hears a message or learns that it missed one, and none can fill the heap. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Log } from "@typelang/core";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { createApp, empty, route } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Topics } from "@typelang/core/store";
import { Hub } from "../../../storage/topics/hub.ts";
import { relay } from "../../../storage/topics/relay.ts";
import { appWith, listen, said } from "./contract.ts";

/** All that waits for a subscriber. */
function waiting(hub: Hub, id: number): string[] {
  const all: string[] = [];
  for (;;) {
    const { text, missed } = hub.next(id) as { text?: string; missed?: string };
    if (text === undefined && missed === undefined) return all;
    all.push(text ?? missed!);
  }
}

Deno.test("past the budget, the subscriber that holds most is dropped and told", () => {
  const hub = new Hub({ maxBytes: 10_000 });
  const [stalled, slow] = [hub.subscribe("a", 1024), hub.subscribe("b", 1024)];
  hub.deliver("b", "kept");
  for (let n = 0; n < 5; n++) hub.deliver("a", "x".repeat(1_000));
  hub.deliver("a", "next");
  assert.deepEqual([waiting(hub, stalled), waiting(hub, slow)], [["behind", "next"], ["kept"]]);
});

Deno.test("a message counts once for all who share it, and not after they have left", () => {
  const hub = new Hub({ maxBytes: 10_000 });
  const text = "x".repeat(3_000);
  for (let round = 0; round < 5; round++) {
    const ids = Array.from({ length: 50 }, () => hub.subscribe("a", 1024));
    hub.deliver("a", text);
    assert.deepEqual(waiting(hub, ids[0]), [text]);
    ids.forEach((id) => hub.unsubscribe(id));
  }
  assert.throws(() => Topics.memory({ maxBytes: 0 }), /maxBytes must be 1 or more/);
});

Deno.test("what waits stays within the budget, and every gap is marked", () => {
  const messages = fc.array(fc.tuple(fc.nat(2), fc.nat(2_000)), { maxLength: 60, size: "max" });
  const property = fc.property(messages, (messages) => {
    const hub = new Hub({ maxBytes: 20_000 });
    const ids = [0, 1, 2].map((room) => hub.subscribe(`${room}`, 1024));
    const sent: string[][] = [[], [], []];
    for (const [at, [room, length]] of messages.entries()) {
      sent[room].push(`${at}`.padEnd(length));
      hub.deliver(`${room}`, sent[room].at(-1)!);
    }
    const got = ids.map((id) => waiting(hub, id));
    assert.ok(2 * got.flat().join("").length <= 20_000);
    for (const [room, all] of got.entries()) {
      if (all[0] !== "behind") assert.deepEqual(all, sent[room]);
      else assert.deepEqual(all.slice(1), sent[room].slice(sent[room].length - all.length + 1));
    }
  });
  fc.assert(property, { seed: 1 });
});

Deno.test("a publisher that was cut off during its commit says so once it is back", async () => {
  const listeners: ((message: string) => void)[] = [];
  let cutOff = true;
  const instance = (isCutOff: () => boolean) =>
    appWith(relay("a wire", { onOutage() {} }, ({ heard }) => {
      listeners.push(heard);
      const send = (message: string) =>
        isCutOff()
          ? Promise.reject(new Error("cut off"))
          : Promise.resolve(listeners.forEach((listener) => listener(message)));
      return Promise.resolve({ send, ping: () => Promise.resolve() });
    }));
  await using reader = instance(() => false);
  await using writer = instance(() => cutOff);
  await using tab = await listen(reader, said, "a");
  const errors: string[] = [];
  await writer.with(Log.to(({ message }) => errors.push(message))).run(
    Sql.transaction(said.publish("a", "lost")),
  );
  assert.equal(errors.length, 1);
  cutOff = false;
  assert.deepEqual(await tab.take(1), ["catch up"]);
});

Deno.test("a recording replays with or without the announcement of its message", async () => {
  const kept: Recording[] = [];
  await using app = createApp({
    routes: [route("POST /", function* () {
      yield* Sql.transaction(said.publish("a", "b"));
      return empty();
    })],
    middleware: [recorder({ save: (recording) => kept.push(recording), when: () => true })],
    handlers: [Sql.sqlite(":memory:")],
  });
  await app.fetch(new Request("http://localhost/", { method: "POST" }));
  await app.idle();
  // Version 0.1.0 recorded this one.
  const older = Deno.readTextFileSync(new URL("unannounced.json", import.meta.url));
  for (const each of [kept[0], older]) {
    assert.equal((await replay(app, each)).divergence?.message, undefined);
  }
});
