/** Redis has the same test in tests/e2e. */
import { Store } from "@typelang/core/store";
import { runsOnce } from "./shop.ts";

Deno.test("a key in memory runs once, and a refusal leaves it free", () =>
  runsOnce(Store.memory()));

Deno.test("a key in SQL runs once, and a refusal leaves it free", () => runsOnce(Store.sql()));

Deno.test("a key in Deno KV runs once, and a refusal leaves it free", async () => {
  using kv = await Deno.openKv(":memory:");
  await runsOnce(Store.kv(kv, { timeoutMs: 30_000 }));
});
