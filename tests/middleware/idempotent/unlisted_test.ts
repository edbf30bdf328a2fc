import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import { idempotencyKey } from "@typelang/core/middleware";
import { createApp, json, route } from "@typelang/core/server";

Deno.test("a key that no idempotent() has claimed is not passed off as none", async () => {
  const defects: unknown[] = [];
  const read = route("POST /", function* () {
    return json((yield* idempotencyKey()) ?? null);
  });
  const app = createApp({ routes: [read], onDefect: (error) => defects.push(error) });
  const status = async (headers: Record<string, string>) =>
    (await app.fetch(new Request("http://localhost/", { method: "POST", headers }))).status;
  deepEqual([await status({}), await status({ "idempotency-key": "1" })], [200, 500]);
  match(`${defects}`, /list idempotent\(\)/);
});
