import assert from "node:assert/strict";
import { Async, Exception, par, pipe, stack } from "@typelang/core";
import { Store } from "@typelang/core/store";

Deno.test("a write to a remote store that a timeout or a race overtakes is saved exactly if it says so", async () => {
  using kv = await Deno.openKv(":memory:");
  const { run } = stack(Async.live(), Store.kv(kv), Exception.tryCatch());
  for (let n = 0; n < 40; n++) {
    const claim = Store.compareAndSet(`claim ${n}`, undefined, true);
    const result = await run(
      n % 2 === 0 ? pipe(claim, Async.timeout(0)) : par.race([claim, Async.now()]),
    );
    await run(Async.sleep(2));
    const stored = await run(Store.get(`claim ${n}`));
    assert.equal(Object(stored).value === true, Object(result).value === true, `claim ${n}`);
  }
});
