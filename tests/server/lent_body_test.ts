/** `provide` around a program that yields a `Response`, which may or may not become the reply. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import {
  Async,
  defineInterface,
  gen,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
} from "@typelang/core";
import { createApp, middleware, route, text } from "@typelang/core/server";
import { faithful, rig } from "../tools/replay/rig.ts";
import { answer, call, crash, defects, tracked } from "../support/apps.ts";

const Files = defineInterface("Files", { open: op<() => Response>() });
const read = (response: Response) => Async.await(() => response.text());
const [OPEN, CLOSE] = ["open file", "close file Success"];

function opening(log: string[], setup: Program<unknown> = tracked(log, "file")) {
  const open = () => new Response("tea", { status: 201, headers: { "x-kind": "leaf" } });
  return pipe(
    Files.open(),
    provide(Files.handlerWith({ setup: () => setup, operations: () => ({ open }) })),
  );
}

Deno.test("its resources are released when the program has read or cancelled the body", async () => {
  for (const use of [read, (response: Response) => Async.await(() => response.body!.cancel())]) {
    const log: string[] = [];
    const once = gen(function* () {
      const response = yield* opening(log);
      log.push(`${response.status} ${response.headers.get("x-kind")}`);
      yield* use(response) as Program<unknown, Async>;
    });
    const app = createApp({
      routes: [route("GET /", function* () {
        yield* once;
        yield* par.all([once]);
        log.push("end");
        return text("Done");
      })],
    });
    equal(await answer(app, "GET /"), "200 Done");
    deepEqual(log, [OPEN, "201 leaf", CLOSE, OPEN, "201 leaf", CLOSE, "end"]);
  }
});

Deno.test("a commit that fails then is an error of the reading", async () => {
  const { seen, options } = defects();
  const failing = opening([], Resource.acquire(() => 0, () => crash("commit")));
  const app = createApp({
    ...options,
    routes: [route("GET /", function* () {
      return text(yield* read(yield* failing));
    })],
  });
  deepEqual([(await call(app, "GET /")).status, seen], [500, ["commit"]]);
});

Deno.test("as the reply, or behind it, the body ends with the request", async () => {
  const passed = ({ body }: Response) => new Response(body!.pipeThrough(new TransformStream()));
  for (const reply of [(response: Response) => response, passed]) {
    const log: string[] = [];
    const app = createApp({
      ...defects().options,
      middleware: [middleware(function* ({ path }, next) {
        const reply = yield* next;
        yield* Async.sleep(1);
        return path === "/bad" ? crash() : reply;
      })],
      routes: [route("GET /:any", function* () {
        return reply(yield* opening(log));
      })],
    });
    const response = await call(app, "GET /good");
    deepEqual(log, [OPEN]);
    equal(await response.text(), "tea");
    equal((await call(app, "GET /bad")).status, 500);
    deepEqual(log, [OPEN, CLOSE, OPEN, "close file Defect"]);
  }
});

Deno.test("a request that reads such a body replays", async () => {
  const log: string[] = [];
  const { recorder, record } = rig();
  const app = createApp({
    middleware: [recorder],
    routes: [route("GET /", function* () {
      return text(yield* read(yield* opening(log)));
    })],
  });
  deepEqual(await faithful(app, (await record(app)).file), [200, "tea"]);
  deepEqual(log, [OPEN, CLOSE]);
});
