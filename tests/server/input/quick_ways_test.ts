/** Each quick way to read input, against a plain one. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Schema } from "@typelang/core/schema";
import { parseJson } from "../../../server/request/body/json.ts";
import { Needle } from "../../../server/request/body/multipart_split.ts";
import { parseUrlEncoded } from "../../../server/request/body/url_encoded.ts";
import { echo, JSON_TYPE, post, refused } from "./echo.ts";

const RUNS = { seed: 1, numRuns: 1_000 };
const encoder = new TextEncoder();
const textOf = (pieces: string[], minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...pieces), minLength, maxLength, size: "max" });

Deno.test("a boundary is found where indexOf finds it", () => {
  const pieces = ["-", "a", "\n"];
  fc.assert(
    fc.property(textOf(pieces, 1, 4), textOf(pieces, 0, 60), fc.nat(20), (needle, text, from) => {
      assert.equal(
        new Needle(needle).findIn(encoder.encode(text), from),
        text.indexOf(needle, from),
      );
    }),
    RUNS,
  );
  const long = "é".repeat(128);
  assert.equal(new Needle(long).findIn(encoder.encode("x".repeat(999) + long), 0), 999);
});

Deno.test("a form's fields are those that URLSearchParams gives", () => {
  const pieces = ["&", "=", "+", "a", "%20", "%26", "%C3%A9", "%", "z"];
  fc.assert(
    fc.property(textOf(pieces, 0, 12).filter((text) => !text.includes("%aa")), (text) => {
      const fields = [...new URLSearchParams(text)];
      assert.deepEqual(parseUrlEncoded(text, undefined, 3), fields.length > 3 ? undefined : fields);
    }),
    RUNS,
  );
});

Deno.test("JSON is refused exactly when its brackets nest past the limit", () => {
  fc.assert(
    fc.property(fc.json({ maxDepth: 5, depthSize: "xlarge" }), fc.nat(5), (text, limit) => {
      let depth = 0;
      let deepest = 0;
      for (const character of text.replace(/"(?:\\.|[^"\\])*"/g, "")) {
        if ("[{".includes(character)) deepest = Math.max(deepest, ++depth);
        else if ("]}".includes(character)) depth--;
      }
      if (deepest > limit) assert.throws(() => parseJson(text, limit), { status: 400 });
      else parseJson(text, limit);
    }),
    RUNS,
  );
});

Deno.test("very deep JSON is refused for its depth, with a big integer in it too", async () => {
  for (const inside of ["1", "12345678901234567890"]) {
    const text = "[".repeat(200_000) + inside + "]".repeat(200_000);
    await refused(post(echo(Schema.Unknown), text, JSON_TYPE), 400, /deeper than 64/);
  }
});

Deno.test("a middling body fares the same when it is read in one call as in chunks", async () => {
  const app = echo(Schema.Array(Schema.Number), { bodyBytes: 150_000, bodyTimeoutMs: 500 });
  const list = (count: number, item: unknown) => JSON.stringify(new Array(count).fill(item));
  const whole = (text: string) => () => ReadableStream.from([encoder.encode(text)]);
  const bodies: [status: number, body: () => ReadableStream<Uint8Array>][] = [
    [200, whole(list(50_000, 1))],
    [422, whole(list(20_000, "a"))],
    [400, whole(list(50_000, 1).slice(1))],
    [413, whole(list(90_000, 1))],
    [400, () => new ReadableStream({ pull: (stream) => stream.error(new Error("reset")) })],
    [408, () => new ReadableStream()],
  ];
  for (const [status, body] of bodies) {
    const replies = [{ "content-length": "100001" }, undefined].map(async (headers) => {
      const response = await post(app, body(), JSON_TYPE, headers);
      const { requestId: _, ...reply } = await response.json();
      return { status: response.status, reply };
    });
    const [quick, plain] = await Promise.all(replies);
    assert.equal(quick.status, status);
    assert.deepEqual(quick, plain);
  }
});
