/** Slips that the compiler lets through, or that are made with it turned off. */
import assert from "node:assert/strict";
import { Async, Http, seq } from "@typelang/core";
import { createApp, group, json, type Reply, route, text } from "@typelang/core/server";
import { answer, defects } from "../support/apps.ts";

Deno.test("work that was never run is a 500 whose log says how to run it", async () => {
  const secret = Http.get("https://a.example", { headers: { authorization: "key" } });
  const slips: [() => unknown, RegExp][] = [
    [() => json<unknown>(secret), /program as JSON: run it first/],
    [() => json<unknown>({ nested: [secret] }), /program as JSON: run it first/],
    [() => json<unknown>({ chain: seq().let(() => secret) }), /seq\(\) as JSON: end it/],
    [() => json<unknown>(Promise.resolve(1)), /got a promise; wait for it with Async.await/],
    [() => json<unknown>({ a: [{ late: Promise.resolve(1) }] }), /got a promise at "late"/],
    [() => json<unknown>({ id: 1n, tags: new Set(["a"]) }), /got a Set at "tags"; spread it/],
    [() => json<unknown>(new Map([["a", 1]])), /got a Map; use Object.fromEntries/],
    [() => seq().let(() => text("")), /Cannot send a seq\(\): end it/],
    [function* () {
      yield* Async.now();
      return (function* () {
        yield* secret;
      })();
    }, /Cannot send a generator: wrap its function in fn/],
    [async function* () {}, /Cannot run an async generator/],
  ];
  for (const [slip, message] of slips) {
    const { seen, options } = defects();
    const app = createApp({ ...options, routes: [route("GET /", slip as () => Reply)] });
    assert.match(await answer(app, "GET /"), /^500 /);
    assert.match(seen.join(), message);
  }
});

Deno.test("another framework's spelling of a parameter or a group stops start-up", async () => {
  assert.throws(() => route("GET /users/{id}", () => text("")), /a parameter is written :name/);
  const braces = route("GET /%7Bid%7D", () => text("literal"));
  assert.equal(await answer(createApp({ routes: [braces] }), "GET /{id}"), "200 literal");
  // @ts-expect-error: the list of middleware is missing
  assert.throws(() => group("/a", [braces]), /pass its middleware, which may be \[\]/);
});
