import {
  deepStrictEqual,
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import * as fc from "fast-check";
import { Async, seq } from "@typelang/core";
import { staticFiles } from "@typelang/core/middleware";
import { replay } from "@typelang/core/replay";
import { createApp, empty, json, raw, route } from "@typelang/core/server";
import shop, { checkout, liveShop } from "./fixtures/shop.ts";
import { faithful, rig } from "./rig.ts";

const VERSION_1 = Deno.readTextFileSync(new URL("fixtures/version_1.json", import.meta.url));
const { recorder, record } = rig();

/** What a replayed route is given for an answer that was `value`. */
async function roundTrip<T>(value: T): Promise<{ back: T; said: string | undefined }> {
  let back: T[] = [];
  const app = createApp({
    routes: [
      route(
        "GET /",
        () => seq().let(() => Async.try(() => [value])).return((got) => (back = got, empty())),
      ),
    ],
    middleware: [recorder],
  });
  const { divergence } = await replay(app, (await record(app)).file);
  return { back: back[0], said: divergence?.message };
}

Deno.test("a version 1 file still replays", async () => {
  const { response, divergence, defects } = await replay(shop, VERSION_1);
  deepEqual([response.status, divergence], [500, undefined]);
  match(`${defects}`, /reading 'toFixed'/);
  const mended = createApp({ routes: [checkout(true)], handlers: [liveShop] });
  deepEqual(await faithful(mended, VERSION_1), [200, '{"total":7,"year":1970}']);
});

Deno.test("a static file that the first release recorded is served again, despite an If-Range", async () => {
  const root = new URL("fixtures/", import.meta.url);
  const app = createApp({ routes: [], middleware: [staticFiles({ root })] });
  const file = Deno.readTextFileSync(new URL("static_version_1.jsonl", root));
  deepEqual(await faithful(app, file), [200, "body { margin: 0 }\n"]);
});

Deno.test("an instance in a version 1 file has its fields, and its class if that is listed", async () => {
  class Money {
    constructor(readonly cents: number) {}
    double() {
      return this.cents * 2;
    }
  }
  const app = createApp({
    routes: [route("GET /", function* () {
      const [money] = yield* Async.await(() => Promise.resolve([new Money(4)]));
      return json([money.cents, money instanceof Money && money.double()]);
    })],
    middleware: [recorder],
  });
  const file = { ...JSON.parse((await record(app)).file), version: 1 };
  file.steps[0].answer = [{
    $: "unkept",
    name: "an instance of Money",
    v: { fields: { cents: 7 } },
  }];
  deepEqual(await (await replay(app, file)).response.json(), [7, false]);
  deepEqual(await (await replay(app, file, { classes: [Money] })).response.json(), [7, 14]);
});

Deno.test("data of every kind comes back equal", async () => {
  const anything = fc.anything({
    key: fc.constantFrom("$", "v", "name", "__proto__", "toString", "", "é"),
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    stringUnit: "binary",
  });
  await fc.assert(
    fc.asyncProperty(anything, async (value) => {
      deepStrictEqual(await roundTrip(value), { back: value, said: undefined });
    }),
    { seed: 11, numRuns: 300 },
  );
  const others = [new ArrayBuffer(3), new URL("http://a/b?c"), /a+/gi, raw("<p>"), "\ud800", -0];
  deepStrictEqual((await roundTrip(others)).back, others);
});

Deno.test("a Temporal value comes back, or is reported where Deno has no Temporal", async () => {
  if ("Temporal" in globalThis) {
    const { back, said } = await roundTrip(Temporal.PlainDate.from("2024-02-29"));
    return deepEqual([back.add({ days: 1 }).toString(), said], ["2024-03-01", undefined]);
  }
  // It is recorded as a newer Deno would record the real one.
  const date = { [Symbol.toStringTag]: "Temporal.PlainDate", toString: () => "2024-02-29" };
  const { back, said } = await roundTrip(Object.create(date));
  equal(back, "2024-02-29");
  match(said!, /a Temporal\.PlainDate/);
});

Deno.test("a tangle of instances leaves room for the values after it", async () => {
  class Pool {
    peers: Pool[] = [];
  }
  const pools = Array.from({ length: 40 }, () => new Pool());
  for (const pool of pools) pool.peers = pools;
  const { back, said } = await roundTrip([pools[0], "x".repeat(900_000)] as const);
  match(said!, /an instance of Pool/);
  equal(back[1].length, 900_000);
});

Deno.test("errors keep their class, cause, fields and stack", async () => {
  const inner = Object.assign(new Deno.errors.NotFound("gone"), { code: "ENOENT" });
  const errors = [
    new TypeError("outer", { cause: inner }),
    new AggregateError([inner], "all"),
    new DOMException("late", "TimeoutError"),
  ] as const;
  const { back: [outer, all, late] } = await roundTrip(errors);
  deepStrictEqual([outer, all, outer.stack], [errors[0], errors[1], errors[0].stack]);
  ok(outer.cause instanceof Deno.errors.NotFound);
  ok(late instanceof DOMException && late.name === "TimeoutError");
});

Deno.test("a response and a form with a file come back whole", async () => {
  const bytes = new Uint8Array([0xff, 0, 7]);
  const form = new FormData();
  form.append("photo", new File([bytes], "a.png", { type: "image/png" }));
  const response = new Response(bytes, { status: 418, headers: { "x-a": "b" } });
  const { back, said } = await roundTrip({ form, response });
  deepEqual([said, back.response.status, back.response.headers.get("x-a")], [undefined, 418, "b"]);
  const file = back.form.get("photo") as File;
  deepEqual([file.name, file.type], ["a.png", "image/png"]);
  for (const body of [file, back.response, response]) deepEqual(await body.bytes(), bytes);
});

Deno.test("each kind of value that cannot be kept is named", async () => {
  const circle: unknown[] = [];
  circle.push(circle);
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], 0);
  const throwing = {
    get field() {
      throw new Error("No");
    },
  };
  const cases = [
    [() => {}, /a function/],
    [Symbol(), /a symbol/],
    [circle, /a circular reference/],
    [deep, /nested over 64 deep/],
    [throwing, /throws when it is read/],
    [new (class Socket {})(), /an instance of Socket/],
  ] as const;
  for (const [value, name] of cases) match((await roundTrip(value)).said!, name);
});

Deno.test("a damaged file or an unknown version is refused with its cause", async () => {
  const file = JSON.parse(VERSION_1);
  const withStep = (change: object) => ({ ...file, steps: [{ ...file.steps[0], ...change }] });
  const cases = [
    [VERSION_1.slice(0, 200), /it is not JSON, or is cut short/],
    ["[]", /it is an array of 0 items with no version/],
    ["null", /it is null with no version/],
    [{ ...file, version: 4 }, /format version 4, and this release reads 1 to 3/],
    [{ ...file, steps: undefined }, /damaged at steps: /],
    [withStep({ outcome: "fine" }), /damaged at steps\.0\.outcome: /],
    [withStep({ branch: 99 }), /steps\.0: there is no branch 99/],
    [withStep({ parent: 0 }), /steps\.0: its parent does not come before it/],
    [withStep({ answer: { $: "Martian" } }), /steps\.0: a value has the unknown kind "Martian"/],
    [{ ...file, request: { ...file.request, url: "nowhere" } }, /Cannot replay the request: /],
  ] as const;
  for (const [damaged, cause] of cases) await rejects(replay(shop, damaged), cause);
  equal((await replay(shop, `\ufeff${VERSION_1}`)).divergence, undefined);
});

Deno.test("a file whose numbers were tampered with is refused or replayed, and never hangs", async () => {
  const compact = JSON.stringify(JSON.parse(VERSION_1));
  const places = [...compact.matchAll(/(?<=[:[,])\d+(?=[,}\]])/g)];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...places), fc.nat(60), async ({ 0: old, index }, number) => {
      const file = compact.slice(0, index) + number + compact.slice(index + old.length);
      const said = await replay(shop, file).then((done) => `${done.divergence?.kind}`, String);
      match(said, /^(?:undefined|changed|TypeError: Cannot read the recording: .*)$/);
    }),
    { seed: 5, numRuns: 200 },
  );
});
