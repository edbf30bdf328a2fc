/** A topic as Hono leaves it to you: the open streams in a set, with no limit on what they have queued. */
import { Hono } from "hono";
import { type SSEStreamingApi, streamSSE } from "hono/streaming";
import { serverArguments } from "../scenarios.ts";

const listeners = new Set<SSEStreamingApi>();
const app = new Hono();

app.get("/listen", (c) =>
  streamSSE(c, async (stream) => {
    listeners.add(stream);
    await stream.write(":\n\n");
    await new Promise<void>((resolve) => stream.onAbort(resolve));
    listeners.delete(stream);
  }));
app.post("/say/:word", (c) => {
  for (const stream of listeners) stream.writeSSE({ data: c.req.param("word") });
  return c.body(null, 204);
});
Deno.serve(serverArguments().address, app.fetch);
