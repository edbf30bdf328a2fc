import assert from "node:assert/strict";
import { defineInterface, op, par, stack } from "@typelang/core";

const Work = defineInterface("Work", { hang: op<() => void>(), finish: op<() => void>() });

Deno.test("a signal is aborted alike whether it is first read before or after the cancellation", async () => {
  const signals: AbortSignal[] = [];
  for (const early of [true, false]) {
    let read: () => AbortSignal;
    const handler = Work.handler({
      hang(context) {
        read = () => context.signal;
        if (early) assert.equal(read().aborted, false);
        return new Promise<void>(() => {});
      },
      finish: () => Promise.resolve(),
    });
    await stack(handler).run(par.race([Work.hang(), Work.finish()]));
    signals.push(read!());
  }
  assert.deepEqual(signals.map(({ aborted }) => aborted), [true, true]);
  assert.equal(signals[0].reason, signals[1].reason);
});
