// What a recorder adds to a request: `deno bench --config bench/deno.json bench/recorder_bench.ts`.
// Requests go through `app.fetch`, so no socket hides the difference.
import { defineInterface, gen, op } from "@typelang/core";
import { recorder } from "@typelang/core/replay";
import { createApp, json, type Middleware, route } from "@typelang/core/server";

const Users = defineInterface("Users", { find: op<(id: number) => object>() });
const users = Users.handler({
  find: (id) => ({
    id,
    name: "Ada Lovelace",
    email: "ada@example.com",
    roles: ["a", "b"],
    age: 36,
  }),
});

const finding = (count: number) =>
  gen(function* () {
    for (let id = 0; id < count; id++) yield* Users.find(id);
    return json({ count });
  });

const headers = {
  accept: "application/json",
  authorization: "Bearer 0123456789abcdefghijklmnopqrstuv",
  cookie: "session=vutsrqponmlkjihgfedcba9876543210",
};

const setups: Record<string, Middleware[]> = {
  "no recorder": [],
  "recorder, request not kept": [recorder({ save: () => {} })],
  "recorder, request kept and redacted": [recorder({ save: () => {}, when: () => true })],
};

for (const count of [0, 5, 50]) {
  for (const [name, middleware] of Object.entries(setups)) {
    const routes = [route("GET /", () => finding(count))];
    const app = createApp({ routes, middleware, handlers: [users] });
    const request = new Request("http://localhost/", { headers });
    const group = `${count} operations`;
    Deno.bench({ name, group, baseline: middleware.length === 0 }, async () => {
      const { status } = await app.fetch(request);
      if (status !== 200) throw new Error(`The status is ${status}`);
    });
  }
}
