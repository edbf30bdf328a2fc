import { deepStrictEqual as deepEqual, rejects, strictEqual as equal } from "node:assert/strict";
import { Config, stack } from "@typelang/core";
import { readSettings } from "../../setup/settings.ts";

const read = (env: Record<string, string>) => stack(Config.from(env)).run(readSettings);

Deno.test("the address is loopback and 8080, or every interface on Deno Deploy", async () => {
  const { hostname, port } = await read({ PORT: "", HOST: " " });
  deepEqual([hostname, port], ["127.0.0.1", 8080]);
  equal((await read({ DENO_DEPLOY: "true" })).hostname, "0.0.0.0");
});

Deno.test("other spellings of a value mean the same", async () => {
  equal((await read({ PORT: " 3000\r" })).port, 3000);
  equal((await read({ HOST: "[::1]" })).hostname, "::1");
  equal((await read({ TYPELANG_LOG: "JSON" })).log, "json");
  equal(
    (await read({ TYPELANG_FORECAST_URL: "http://a.test/om/" })).weather.forecast,
    "http://a.test/om",
  );
  deepEqual(
    (await read({ TYPELANG_CORS_ORIGINS: "https://A.test/, http://b.test:81" })).corsOrigins,
    ["https://a.test", "http://b.test:81"],
  );
});

Deno.test("a bad value is refused by its name", async () => {
  for (
    const [name, values] of Object.entries({
      PORT: ["http", "-1", "65536", "80.5"],
      HOST: ["localhost:80", "http://localhost", "a b"],
      TYPELANG_LOG: ["loud"],
      TYPELANG_TRUSTED_PROXIES: ["true", "11"],
      TYPELANG_RATE_LIMIT: ["0"],
      TYPELANG_CORS_ORIGINS: ["a.test", "https://a.test/path", "https://a.test,*"],
      TYPELANG_GEOCODING_URL: ["a.test", "file:///a", "https://a.test/?key=1"],
      TYPELANG_FORECAST_URL: ["https://user:word@a.test"],
    })
  ) {
    for (const value of values) {
      await rejects(read({ [name]: value }), new RegExp(`settings:\\n  ${name}: `), value);
    }
  }
});
