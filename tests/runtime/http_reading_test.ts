/** A body of known length is read in one call, and any other as a stream. Both must give the same. */
import assert from "node:assert/strict";
import { Async, Exception, Http, par, stack } from "@typelang/core";

const encoder = new TextEncoder();
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
const live = stack(Http.live(), Async.live(), Exception.tryCatch());

const BODIES = [
  ...[
    "",
    "tea",
    '{"a":"é"}',
    "\ufeff[1]",
    "\ufeff\ufeffa",
    '"\ufffd"',
    "a".repeat(20),
    "a".repeat(21),
  ]
    .map((text) => encoder.encode(text)),
  Uint8Array.of(0x63, 0xe9),
];
const TYPES = ["text/plain", "text/plain; charset=UTF-8", "text/plain; charset=latin1"];

Deno.test("a body gives the same result or failure whether or not its length is known", async () => {
  let answer = () => new Response();
  await using server = Deno.serve({ ...LOOPBACK, onListen() {} }, () => answer());
  const url = `http://127.0.0.1:${server.addr.port}/`;
  const tags = new Set<string>();
  for (const bytes of BODIES) {
    for (const type of TYPES) {
      for (const decode of ["text", "bytes", "json"] as const) {
        const read = async (body: BodyInit) => {
          answer = () => new Response(body, { headers: { "content-type": type } });
          const result = await live.run(Http.get(url, { decode, maxBytes: 20 }));
          tags.add(result.tag === "Ok" ? "Ok" : result.error.tag);
          return result.tag === "Ok" ? { body: result.value.body } : result;
        };
        const whole = await read(bytes);
        assert.deepEqual(
          whole,
          await read(ReadableStream.from([bytes.slice(0, 1), bytes.slice(1)])),
        );
        if (decode !== "text" || !("body" in whole)) continue;
        assert.equal(whole.body, new TextDecoder(type.split("=")[1]).decode(bytes));
      }
    }
  }
  assert.deepEqual([...tags].sort(), ["HttpDecode", "HttpTooLarge", "Ok"]);
});

/** Answers one request with `parts` exactly as they are, and then hands over the connection. */
function rawServer(parts: (string | Uint8Array)[], then: (connection: Deno.Conn) => unknown) {
  const listener = Deno.listen(LOOPBACK);
  const done = (async () => {
    using connection = await listener.accept();
    listener.close();
    await connection.read(new Uint8Array(4096));
    for (const part of ["HTTP/1.1 200 OK\r\n", ...parts]) {
      await connection.write(typeof part === "string" ? encoder.encode(part) : part);
    }
    await then(connection);
  })();
  return { url: `http://127.0.0.1:${listener.addr.port}/`, done };
}

const HALF_SENT = ["content-length: 9\r\n\r\nhalf", "transfer-encoding: chunked\r\n\r\n9\r\nhalf"];

Deno.test("a body that is cut short is a network failure either way", async () => {
  for (const sent of HALF_SENT) {
    const { url, done } = rawServer([sent], () => {});
    const result = await live.run(Http.post(url));
    assert(result.tag === "Err" && result.error.tag === "HttpNetwork" && result.error.uncertain);
    await done;
  }
});

Deno.test("cancelling in the middle of a body closes the connection either way", async () => {
  for (const sent of HALF_SENT) {
    const written = Promise.withResolvers<void>();
    const { url, done } = rawServer([sent], async (connection) => {
      // Long enough, as a rule, for the client to have begun on the body.
      setTimeout(written.resolve, 30);
      assert.equal(await connection.read(new Uint8Array(1)).catch(() => null), null);
    });
    const result = await live.run(par.race([Http.get(url), Async.await(() => written.promise)]));
    assert.deepEqual(result, { tag: "Ok", value: undefined });
    await done;
  }
});

Deno.test("a length that does not bound the body is not believed", async () => {
  const large = "a".repeat(4096);
  const packing = new Blob([large]).stream().pipeThrough(new CompressionStream("gzip"));
  const packed = await new Response(packing).bytes();
  const answers = [
    [`content-encoding: gzip\r\ncontent-length: ${packed.length}\r\n\r\n`, packed],
    [`content-length: 1\r\ntransfer-encoding: chunked\r\n\r\n1000\r\n${large}\r\n0\r\n\r\n`],
  ];
  for (const parts of answers) {
    const { url, done } = rawServer(parts, () => {});
    const result = await live.run(Http.get(url, { maxBytes: 100 }));
    assert.equal(result.tag === "Err" && result.error.tag, "HttpTooLarge");
    await done;
  }
  const lying = Http.stub(() => new Response(large, { headers: { "content-length": "1" } }));
  const result = await stack(lying, Exception.tryCatch())
    .run(Http.get("https://api.example/", { maxBytes: 100 }));
  assert.equal(result.tag === "Err" && result.error.tag, "HttpTooLarge");
});

Deno.test("a request that cannot be made is a defect, live as with a stub", async () => {
  for (const handler of [Http.live(), Http.stub(() => new Response())]) {
    const call = Http.get("http://127.0.0.1:1/", { body: "none is allowed" });
    await assert.rejects(stack(handler, Exception.tryCatch()).run(call), TypeError);
  }
});

Deno.test("a response has the address and the headers that fetch gives", async () => {
  await using server = Deno.serve({ ...LOOPBACK, onListen() {} }, ({ url }) => {
    const headers = [
      ["set-cookie", "a=1, 2"],
      ["x-b", "1"],
      ["set-cookie", "c=3"],
      ["X-B", "2"],
      ["constructor", "d"],
      ["__proto__", "f"],
      ["date", "e"],
    ];
    return url.endsWith("/old")
      ? new Response(null, { status: 302, headers: { location: "/new?a#b" } })
      : new Response(null, { headers });
  });
  const origin = `127.0.0.1:${server.addr.port}`;
  for (
    const url of [
      ` HTTP://${origin}`,
      `http://${origin}/a/../é?q=%23 #top#2`,
      `http://${origin}/old#c`,
    ]
  ) {
    const [plain, result] = [await fetch(url), await live.run(Http.get(url))];
    await plain.body?.cancel();
    assert.ok(result.tag === "Ok");
    assert.equal(result.value.url, plain.url);
    assert.deepEqual(result.value.headers, {
      ...Object.fromEntries(plain.headers),
      "set-cookie": "a=1, 2\nc=3",
    });
  }
});

Deno.test("a stub's response has the address as it was written", async () => {
  const stubbed = stack(Http.stub(() => new Response()), Exception.tryCatch());
  const result = await stubbed.run(Http.get("https://example.com#top"));
  assert.equal(result.tag === "Ok" && result.value.url, "https://example.com#top");
});
