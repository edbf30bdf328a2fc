/** The server that the shutdown tests signal. It prints its port, and its tally when it has ended. */
import { Async, pipe, Resource, seq, Stream } from "@typelang/core";
import { createApp, middleware, route, sse, text, websocket } from "@typelang/core/server";

const tally = { accepted: 0, released: 0, worked: 0 };

const held = middleware((_, next) =>
  seq()
    .do(() =>
      Resource.acquire(
        () => tally.accepted++,
        () => seq().do(() => Async.sleep(10)).return(() => tally.released++),
      )
    )
    .return(() => next)
);

const app = createApp({
  routes: [
    route(
      "GET /work",
      () => seq().do(() => tally.worked++).do(() => Async.sleep(80)).return(() => text("done")),
    ),
    route("GET /stuck", () => seq().do(() => Async.sleep(1e9)).return(() => text("never"))),
    route("POST /orders", () => seq().do(() => Async.sleep(5_000)).return(() => text("saved"))),
    route("POST /upload", ({ body }) => seq().let(() => body.text()).return((all) => text(all))),
    route("GET /events", () => sse(pipe(Stream.ticks(5), Stream.map((n) => `tick ${n}`)))),
    route("GET /socket", () => websocket(() => Async.sleep(1e9))),
  ],
  middleware: [held],
});
export default app;

if (Deno.args[0] === "listen") {
  // A pool that nobody closes must not keep the process alive.
  setInterval(() => {}, 1_000);
  const server = app.serve({ hostname: "127.0.0.1", port: 0 });
  await server.finished;
  console.log(JSON.stringify(tally));
}
