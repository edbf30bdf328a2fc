/** One message to many event streams, from `publish` until every body has been read. No sockets. */
import { pipe, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, route, sse } from "@typelang/core/server";
import { topic } from "@typelang/core/store";

const said = topic("said", Schema.Struct({ from: Schema.String, text: Schema.String }));
const events = route(
  "GET /",
  () => sse(pipe(said.subscribe("lobby"), Stream.map(({ text }) => text))),
);

Deno.bench("a message to 5,000 event streams", { n: 10, warmup: 1 }, async (timer) => {
  await using app = createApp({ routes: [events] });
  const readers = await Promise.all(Array.from({ length: 5_000 }, async () => {
    const reader = (await app.fetch(new Request("http://localhost/"))).body!.getReader();
    await reader.read();
    return reader;
  }));
  timer.start();
  await app.run(said.publish("lobby", { from: "Ada", text: "Hello" }));
  await Promise.all(readers.map((reader) => reader.read()));
  timer.end();
});
