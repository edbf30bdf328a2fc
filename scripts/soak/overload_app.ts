/** The server that `overload.ts` swamps. With the argument `bare` it has no `overload`. */
import { Async, Semaphore } from "@typelang/core";
import { overload } from "@typelang/core/middleware";
import { createApp, group, json, route, text } from "@typelang/core/server";

declare function gc(): void;

const guard = (options?: Parameters<typeof overload>[0]) =>
  Deno.args[0] === "bare" ? [] : [overload(options)];

const pool = Semaphore.make(10);
let peakRss = 0;
setInterval(() => peakRss = Math.max(peakRss, Deno.memoryUsage().rss), 50);

createApp({
  routes: [
    group("/pool", guard({ maxRequests: 10 }), [
      route("GET /", function* () {
        yield* pool.run(Async.sleep(100));
        return text("ok");
      }),
    ]),
    group("/bodies", guard({ maxBodyBytes: 2 * 2 ** 20 }), [
      route("POST /", function* ({ body }) {
        const items = (yield* body.json()) as unknown[];
        yield* Async.sleep(1_000);
        return text(`${items.length}`);
      }),
    ]),
    group("/compute", guard(), [
      route("GET /", () => {
        for (const end = performance.now() + 20; performance.now() < end;);
        return text("ok");
      }),
    ]),
    route("GET /peak", () => {
      const peak = peakRss;
      peakRss = 0;
      gc();
      return json({ rss: peak, heap: Deno.memoryUsage().heapUsed });
    }),
  ],
}).serve({ port: 0, onListen: console.log });
