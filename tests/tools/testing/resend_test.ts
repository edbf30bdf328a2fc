/** The fault "resend". */
import { deepStrictEqual as deepEqual, match, ok, rejects } from "node:assert/strict";
import { idempotent } from "@typelang/core/middleware";
import { createApp, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { simulate } from "@typelang/core/testing";

const order = route("POST /orders", function* ({ body }) {
  return text(`${yield* body.text()} ${(yield* Store.increment("orders")).count}`);
});

function ordering(headers: Record<string, string>, replays: Set<unknown> = new Set()) {
  return simulate({
    world: () => ({ app: createApp({ routes: [order], middleware: [idempotent()] }) }),
    users: [async (browser) => {
      const response = await browser.post("/orders", { headers, body: "Tea" });
      replays.add(response.headers.get("idempotent-replayed"));
      return response.text();
    }],
    faults: ["resend"],
    check: async ({ app }, [said]) => said === "Tea 1" && await app.run(Store.get("orders")) === 1,
  });
}

Deno.test("a request that is sent again is found to run twice, and the story says so", async () => {
  await rejects(ordering({}), ({ message }: Error) => {
    match(message, /will lose its answer/);
    match(message, /user 1, again +POST \/orders/);
    return true;
  });
});

Deno.test("with a key it runs once on every schedule, whichever of the two gets there first", async () => {
  const replays = new Set();
  const { runs, exhausted } = await ordering({ "idempotency-key": "1" }, replays);
  ok(exhausted && runs > 10, `${runs}`);
  deepEqual(replays, new Set([null, "true"]));
});

Deno.test("a GET is not sent again", async () => {
  const result = await simulate({
    world: () => ({ app: createApp({ routes: [route("GET /", () => text("Hello"))] }) }),
    users: [(browser) => browser.get("/")],
    faults: ["resend"],
  });
  deepEqual(result, { runs: 1, exhausted: true });
});
