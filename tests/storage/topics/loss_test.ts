/** A subscriber hears a message or learns that it missed one, and none can fill the heap. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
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
  await writer.run(Sql.transaction(said.publish("a", "lost")));
  cutOff = false;
  assert.deepEqual(await tab.take(1), ["catch up"]);
});
