import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, Http, Log } from "@typelang/core";
import { DEMO_IDS, Guest, type Seen, site } from "../support/site.ts";

const app = site().with(Async.virtual());
const run = (demo: string, form?: Record<string, string>) => new Guest().run(app, demo, form);

const cancelled = ({ markup }: Seen) =>
  [...markup.matchAll(/<li class="cancelled".*?title="(.*?)"/g)]
    .map((found) => found[1].replaceAll("&quot;", ""));

Deno.test("every demo runs with no body, as a fragment for htmx and a page for others", async () => {
  for (const id of DEMO_IDS) {
    const page = await new Guest().send(app, `/demos/${id}/run`, { method: "POST" });
    equal(page.status, 200, id);
    match(page.markup, /^<!doctype html>/);
    match(page.text, /Result: (Ok|Err) .* Timeline .* Console .* State .* Handlers/, id);
    doesNotMatch((await run(id)).markup, /<html/);
  }
});

const OUTCOMES: [demo: string, form: Record<string, string>, outcome: RegExp][] = [
  ["match-pipe", { shape: "  BOX 2   2.5 " }, /Ok 5 /],
  ["match-pipe", { shape: "circle 1" }, /Ok 3\.14159/],
  ["match-pipe", { shape: "circle -1" }, /Err \{ tag: "NotAShape"/],
  ["errors", { amount: "30" }, /Ok 30 .*balance: 70/],
  ["errors", {}, /Err \{ tag: "Overdrawn", by: 30 \}/],
  [
    "errors",
    { caught: "Overdrawn" },
    /Ok 100 .*Exception\.fail \(\{ tag: "Overdrawn", by: 30 \}\) failed .*30 short.*balance: 0/,
  ],
  ["errors", { caught: "Overdrawn", account: "frozen" }, /Err \{ tag: "Frozen" \}/],
  ["concurrency", { way: "all" }, /Ok \["Oslo", "Lima", "Pune"\] Timeline · 600 ms/],
  ["concurrency", { way: "two at a time" }, /Timeline · 650 ms/],
  ["retry", {}, /Ok "Worked on attempt 3" Timeline · 780 ms/],
  ["retry", { retries: "1" }, /Err \{ tag: "Timeout", ms: 200 \}/],
  ["retry", { trouble: "fails", retries: "0" }, /Err \{ tag: "Unavailable", attempt: 1 \}/],
  ["resources", { ending: "fails" }, /released file: Failure released database: Failure/],
  [
    "races",
    {},
    /user 1 user 2 1 POST \/buy .* gets 200 .* gets 200 Result: Err \{ tag: "Oversold"/,
  ],
  ["races", { buyers: "1" }, /Ok \{ runs: 1, exhausted: true \}/],
  ["races", { checkout: "fixed" }, /Every possible order .* exhausted: true/],
  ["handlers", {}, /Timeline · 1500 ms .*opened at 1970-01-01T00:00:00.000Z/],
  ["form", { name: "Ada", email: "a@example.com", handle: "ada", age: "36" }, /Ada joined/],
  ["form", { language: "Deutsch", age: "x" }, /Alter Gib eine ganze Zahl .*└─ Gib eine ganze/],
];

Deno.test("a demo's inputs decide what its program does", async () => {
  for (const [demo, form, outcome] of OUTCOMES) match((await run(demo, form)).text, outcome);
});

Deno.test("the waterfall marks the branches that were cancelled", async () => {
  deepEqual(cancelled(await run("concurrency")), ["Mirror.ask(Oslo)", "Mirror.ask(Pune)"]);
  const failing = await run("concurrency", { way: "all", down: "Pune" });
  deepEqual(cancelled(failing), ["Mirror.ask(Oslo)"]);
});

Deno.test("a seed decides the raffle", async () => {
  const winner = async (seed: string) =>
    /Ticket \d+/.exec((await run("handlers", { seed })).text)![0];
  const winners = [await winner("1"), await winner("1"), await winner("2")];
  deepEqual(winners.map((each) => each === winners[0]), [true, true, false]);
});

Deno.test("the stream sends one report for each tick, and then closes", async () => {
  const { markup, headers } = await new Guest().part(app, "/demos/stream/events?ticks=3");
  equal(headers.get("content-type"), "text/event-stream");
  deepEqual(markup.match(/Timeline · \d+/g), [500, 1000, 1500].map((ms) => `Timeline · ${ms}`));
  match(markup, /event: done\n/);
});

Deno.test("the bounds on every form are enforced by the server", async () => {
  let checked = 0;
  for (const id of DEMO_IDS.filter((id) => id !== "weather")) {
    const { markup } = await new Guest().send(app, `/demos/${id}`);
    const inputs = markup.matchAll(/<input id="[^"]*" name="(\w+)"[^>]*? (max|maxlength)="(\d+)"/g);
    for (const [_, name, kind, most] of inputs) {
      const refused = await run(id, {
        [name]: kind === "max" ? `${+most + 1}` : "x".repeat(+most + 1),
      });
      equal(refused.status, 422, `${id} ${name}`);
      match(refused.markup, new RegExp(`role="alert".*<code>${name}</code>`, "s"));
      checked++;
    }
  }
  equal(checked, 21);
});

Deno.test("without htmx, a refused form comes back as it was filled in", async () => {
  const { status, markup } = await new Guest().send(app, "/demos/retry/run", {
    method: "POST",
    headers: { accept: "text/html" },
    body: new URLSearchParams({ retries: "99", trouble: "fails" }),
  });
  equal(status, 422);
  match(markup, /value="fails" checked.*name="retries"[^>]* value="99".*role="alert"/s);
});

Deno.test("authentication guards the vault and nothing else", async () => {
  const knock = (headers = {}) => new Guest().send(app, "/demos/middleware/vault", { headers });
  equal((await knock()).status, 401);
  equal((await knock({ authorization: "Bearer open-sesame" })).text, "The vault is open.");
  equal((await new Guest().send(app, "/demos/middleware")).status, 200);
});

Deno.test("a demo that throws says so, and only the log has the cause", async () => {
  const logged: string[] = [];
  const failing = Http.stub(() => Promise.reject(new Error("no permission")));
  const broken = app.with(
    failing,
    Log.to(({ message, error }) => logged.push(`${message}: ${error}`)),
  );
  const { text } = await new Guest().run(broken, "weather");
  match(text, /Defect The program threw/);
  doesNotMatch(text, /no permission/);
  deepEqual(logged, ["Defect in a demo: Error: no permission"]);
});
