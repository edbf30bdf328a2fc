import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createApp, json, route } from "@typelang/core/server";
import { ask, listen } from "../support/wire.ts";

const behind = (trustedProxies: number) =>
  createApp({
    routes: [
      route("GET /", ({ ip, url, requestId }) => json({ ip, origin: url.origin, requestId })),
    ],
    trustedProxies,
  });
const oneProxy = behind(1);

/** The addresses are only header text: nothing connects to them. */
async function ipOf(forwardedFor: string, app = oneProxy): Promise<string> {
  const request = new Request("http://a", { headers: { "x-forwarded-for": forwardedFor } });
  return (await (await app.fetch(request, { remoteAddr: { hostname: "::1" } })).json()).ip;
}

Deno.test("forwarded headers count only when a proxy is trusted", async () => {
  const headers = {
    "x-forwarded-for": "192.0.2.1",
    "x-forwarded-proto": "https",
    "x-request-id": "r1",
  };
  await using direct = listen(behind(0));
  const { ip, origin, requestId } = JSON.parse((await ask(direct, "GET /", headers)).body);
  assert.deepEqual([ip, origin, requestId.length], ["127.0.0.1", "http://localhost", 36]);
  await using proxied = listen(oneProxy);
  assert.deepEqual(JSON.parse((await ask(proxied, "GET /", headers)).body), {
    ip: "192.0.2.1",
    origin: "https://localhost",
    requestId: "r1",
  });
  const forged = await ask(proxied, "GET /", { "x-request-id": "a) forged" });
  assert.equal(JSON.parse(forged.body).requestId.length, 36);
});

Deno.test("nothing that a client writes on the left changes its address", async () => {
  const twoProxies = behind(2);
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.string(), fc.ipV4()), async (forged) => {
      assert.equal(await ipOf(`${forged}, 192.0.2.1`), "192.0.2.1");
      assert.equal(await ipOf(`${forged},192.0.2.1, 192.0.2.2`, twoProxies), "192.0.2.1");
    }),
    { seed: 7 },
  );
});

Deno.test("every spelling of an address is one client", async () => {
  await fc.assert(
    fc.asyncProperty(fc.ipV4(), fc.ipV6(), async (v4, v6) => {
      const [a, b, c, d] = v4.split(".").map(Number);
      const hex = `${(a * 256 + b).toString(16)}:${(c * 256 + d).toString(16)}`;
      for (
        const form of [v4, `${v4}:80`, `::ffff:${v4}`, `[::FFFF:${hex}]:1`, `0:0:0:0:0:ffff:${hex}`]
      ) {
        assert.equal(await ipOf(form), v4);
      }
      const one = await ipOf(v6);
      for (const form of [one, v6.toUpperCase(), `[${v6}]`, `[${v6}%eth0]:443`]) {
        assert.equal(await ipOf(form), one);
      }
    }),
    { seed: 8 },
  );
  assert.equal(await ipOf("2001:0DB8:0:0:0:0:0:1"), "2001:db8::1");
});

Deno.test("what is no address gives way to the connection's own", async () => {
  for (const text of ["", "unknown", "256.0.0.1", "1.2.3", "a]/b", "1::2::3"]) {
    assert.equal(await ipOf(text), "::1", text);
  }
  assert.throws(() => behind(-1), /trustedProxies must be a whole number/);
});
