import assert from "node:assert/strict";
import { ensuring, Exception, Http, pipe, seq } from "@typelang/core";
import { createApp, route, text } from "@typelang/core/server";
import { eventually, head, listen, Wire } from "../support/wire.ts";

Deno.test("a client that hangs up cancels its route and that route's outgoing request", async () => {
  using upstream = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const events: string[] = [];
  const report = route("GET /report", () =>
    pipe(
      seq().do(() => Http.get(`http://127.0.0.1:${upstream.addr.port}/slow`))
        .do(() => events.push("next step")).return(() => text("done")),
      Exception.catchAll(({ tag }) => (events.push(tag), text(tag))),
      ensuring((exit) => events.push(exit.tag)),
    ));
  await using server = listen(createApp({ routes: [report], handlers: [Http.live()] }));
  using client = await Wire.connect(server.port);
  await client.write(head("GET /report"));

  const outgoing = await upstream.accept();
  client.close();
  // The upstream never answers, so this read ends only because the server closes the connection.
  assert.match(await new Response(outgoing.readable).text(), /^GET \/slow /);
  await eventually(() => events.length > 0);
  assert.deepEqual(events, ["Cancelled"]);
});
