/** A request that may write finishes when its client leaves, also if it streams its reply. */
import assert from "node:assert/strict";
import { Async, pipe, Resource, Stream } from "@typelang/core";
import { bytes, createApp, route, sse } from "@typelang/core/server";
import { call } from "../support/apps.ts";

const replies = {
  bytes: (rows: Stream<string, Async>) => bytes(rows),
  sse: (rows: Stream<string, Async>) => sse(rows),
};

for (const [name, reply] of Object.entries(replies)) {
  Deno.test(`${name} is read to its end after a POST, and cancelled after a GET`, async () => {
    for (const [method, expected] of [["POST", 5], ["GET", 1]] as const) {
      let saved = 0;
      const finished = Promise.withResolvers<void>();
      const rows = pipe(
        Stream.fromIterable([1, 2, 3, 4, 5]),
        Stream.mapEffect(function* (n) {
          yield* Async.sleep(n === 1 ? 0 : 5);
          saved = n;
          return `row ${n}\n`;
        }),
      );
      const app = createApp({
        routes: [route("ALL /", function* () {
          yield* Resource.acquire(() => {}, () => finished.resolve());
          return yield* reply(rows);
        })],
      });
      const reader = (await call(app, `${method} /`)).body!.getReader();
      while (saved === 0) await reader.read();
      await reader.cancel();
      await finished.promise;
      assert.equal(saved, expected);
    }
  });
}
