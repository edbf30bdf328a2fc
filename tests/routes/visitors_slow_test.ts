import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import { Store } from "@typelang/core/store";
import { Guest, type Seen, site } from "../support/site.ts";
import { eventually } from "../support/wire.ts";

const stageOf = ({ markup }: Seen) => /aria-current="step">(\w+)/.exec(markup)?.[1];

function twoInstances() {
  const store = Store.memory();
  return [site({}, store), site({}, store)];
}

Deno.test("a POST with no body advances that visitor's workflow alone, on any instance", async () => {
  const [one, two] = twoInstances();
  const [ada, bob] = [new Guest(), new Guest()];
  const stages = [];
  for (
    const [guest, app] of [[ada, one], [ada, two], [bob, one], [ada, one], [ada, two]] as const
  ) {
    stages.push(stageOf(await guest.send(app, "/demos/workflow/run", { method: "POST" })));
  }
  deepEqual(stages, ["Review", "Staging", "Review", "Released", "Draft"]);
  const home = await bob.send(two, "/");
  equal(stageOf(home), "Review");
  match(home.headers.get("cache-control")!, /private/);
});

Deno.test("clicks that arrive together each advance the workflow once", async () => {
  using kv = await Deno.openKv(":memory:");
  const [one, two] = [site({}, Store.kv(kv)), site({}, Store.kv(kv))];
  const ada = new Guest();
  await ada.send(one, "/");
  const replies = await Promise.all([one, two, one].map((app) => ada.run(app, "workflow")));
  deepEqual(replies.map(stageOf).sort(), ["Released", "Review", "Staging"]);
});

Deno.test("a workflow that fails keeps its state, and a note stays text", async () => {
  const [app, ada] = [site(), new Guest()];
  const refused = await ada.run(app, "workflow", { direction: "back to Draft" });
  match(refused.text, /Err \{ tag: "NoWayBack", from: "Draft" \}/);
  const noted = await ada.run(app, "workflow", { note: "<script>é" });
  equal(stageOf(noted), "Review");
  match(noted.text, /Review: <script>é/);
  doesNotMatch(noted.markup, /<script>/);
});

Deno.test("Cancel reaches a run on another instance, and only the visitor's own", async () => {
  const [one, two] = twoInstances();
  const [ada, bob] = [new Guest(), new Guest()];
  await Promise.all([ada, bob].map((guest) => guest.send(one, "/demos/resources")));
  let cancelled: Seen | undefined;
  ada.run(one, "resources", { seconds: "8" }).then((seen) => cancelled = seen);
  const other = bob.run(one, "resources", { seconds: "1" });
  await eventually(async () => await ada.part(two, "/demos/resources/cancel", {}) && cancelled);
  match(cancelled!.text, /released file: Cancelled released database: Cancelled State \[\]/);
  match((await other).text, /Ok "Backed up"/);
  match((await ada.run(two, "resources", { seconds: "0" })).text, /Ok "Backed up"/);
});

Deno.test("one visitor's 429 is not another's", async () => {
  const [app, ada, bob] = [site(), new Guest(), new Guest()];
  await Promise.all([ada, bob].map((guest) => guest.send(app, "/demos/middleware")));
  const many = await ada.run(app, "middleware", { token: "right", requests: "6" });
  match(many.text, /State \[ ?200, 200, 200, 200, 200, 429,? ?\]/);
  match(many.text, /refused with 429.* bearerAuth not reached/);
  match((await bob.run(app, "middleware", { token: "wrong" })).text, /refused with 401/);
});

Deno.test("a recorded run replays on another instance, and is hidden from others", async () => {
  const [one, two] = twoInstances();
  const [ada, bob] = [new Guest(), new Guest()];
  await Promise.all([ada, bob].map((guest) => guest.send(one, "/demos/time-travel")));
  match((await ada.run(one, "time-travel", { items: "1" })).text, /Ok "Paid \d+, sent by/);
  const run = (await ada.send(two, "/demos/time-travel/runs/latest")).headers.get("location")!;
  const { text } = await ada.part(two, `${run}/replay`, {});
  match(text, /No divergence/);
  doesNotMatch(text, /differs/);

  match((await bob.send(two, "/demos/time-travel/runs")).text, /Nothing has been recorded/);
  for (const guest of [bob, new Guest()]) {
    equal((await guest.send(two, run)).status, 404);
    equal((await guest.send(two, `${run}/download`)).status, 404);
  }
});

Deno.test("a visitor's recording says nothing of an error on the server", async () => {
  using kv = await Deno.openKv(":memory:");
  const get = kv.get.bind(kv);
  kv.get = (key) =>
    `${key}`.includes("rate:") ? Promise.reject(new Error("Cannot lock /srv/site.db")) : get(key);
  const [app, ada] = [site({}, Store.kv(kv, { onOutage() {} })), new Guest()];
  await ada.send(app, "/demos/time-travel");
  await ada.run(app, "time-travel");
  let run = "";
  await eventually(async () => {
    run = (await ada.send(app, "/demos/time-travel/runs/latest")).headers.get("location")!;
    return !run.endsWith("/runs");
  });
  const { markup } = await ada.send(app, `${run}/download`);
  match(markup, /StoreUnavailable/);
  doesNotMatch(markup, /file:|site\.db/);
  match((await ada.part(app, `${run}/replay`, {})).text, /No divergence/);
});
