import { deepStrictEqual as deepEqual, match, throws } from "node:assert/strict";
import { Exception, Http, stack } from "@typelang/core";

Deno.test("a server that hangs, before or in its body, is given up on", async () => {
  const hung = Promise.withResolvers<void>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    if (url.endsWith("/head")) await hung.promise;
    const pull = async (body: ReadableStreamDefaultController) => {
      body.enqueue(new Uint8Array(1));
      await hung.promise;
      body.close();
    };
    return new Response(new ReadableStream({ pull }));
  });
  const client = stack(Http.live({ timeoutMs: 50 }), Exception.tryCatch());
  for (const path of ["head", "body"]) {
    const result = await client.run(Http.post(`http://127.0.0.1:${server.addr.port}/${path}`));
    const { tag, uncertain, message } = Object(Object(result).error);
    deepEqual([tag, uncertain], ["HttpNetwork", true]);
    match(message, /it took more than 50 ms/);
  }
  hung.resolve();
  await server.shutdown();
  throws(() => Http.live({ timeoutMs: 0 }), /timeoutMs must be 1 or more/);
});

Deno.test("calls that start together end as they would alone", async () => {
  const hung = Promise.withResolvers<void>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    if (!url.endsWith("/quick")) await hung.promise;
    return new Response("done");
  });
  const client = stack(Http.live({ timeoutMs: 400 }), Exception.tryCatch());
  const call = async (path: string) => {
    const stop = new AbortController();
    const running = client.run(Http.get(`http://127.0.0.1:${server.addr.port}/${path}`), stop);
    if (path === "cancelled") stop.abort(new Error("left"));
    const result = await running.catch((error: Error) => ({ tag: "Err", error } as const));
    return result.tag === "Ok" ? result.value.body : result.error.message.replace(/.*: /, "");
  };
  const late = "it took more than 400 ms, the timeoutMs of Http.live";
  const paths = Array(5).fill(["cancelled", "hung", "quick"]).flat();
  const endings = Array(5).fill(["left", late, "done"]).flat();
  deepEqual(await Promise.all(paths.map(call)), endings);
  deepEqual(
    [await call("cancelled"), await call("hung"), await call("quick")],
    endings.slice(0, 3),
  );
  hung.resolve();
  await server.shutdown();
});
