import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Async, Exception, stack } from "@typelang/core";
import { Ledger, type Tree, trees } from "./random_programs.ts";

/** Stands in for the global timers, so that the live clock can be stopped at each of its waits. */
class Timers implements Disposable {
  readonly pending = new Map<number, { at: number; fire: () => void }>();
  readonly #real = { setTimeout, clearTimeout };
  #now = 0;
  #ids = 0;

  constructor() {
    Object.assign(globalThis, {
      setTimeout: (fire: () => void, ms: number) => {
        this.pending.set(++this.#ids, { at: this.#now + ms, fire });
        return this.#ids;
      },
      clearTimeout: (id: number) => this.pending.delete(id),
    });
  }

  fireNext(): void {
    const [next] = [...this.pending].sort(([, a], [, b]) => a.at - b.at);
    // The limit on a step that holds up a cancellation is a minute, and no step here takes that long.
    if (next === undefined || next[1].at - this.#now > 10_000) return;
    this.pending.delete(next[0]);
    this.#now = next[1].at;
    next[1].fire();
  }

  [Symbol.dispose](): void {
    Object.assign(globalThis, this.#real);
  }
}

declare function setImmediate(callback: (value?: unknown) => void): unknown;

/** Runs `tree`, cancelling it at its `point`th step or suspension, and checks what is left. */
async function check(tree: Tree, point: number): Promise<{ points: number; acquired: number }> {
  using timers = new Timers();
  const controller = new AbortController();
  const { signal } = controller;
  let [points, listeners, settled] = [0, 0, false];
  signal.addEventListener = (...args: Parameters<EventTarget["addEventListener"]>) =>
    void (listeners++, EventTarget.prototype.addEventListener.apply(signal, args));
  signal.removeEventListener = () => void listeners--;

  const pass = () => {
    if (settled) ledger.violations.push("a step ran after the run had settled");
    if (points++ !== point) return;
    ledger.cancelled = true;
    controller.abort("stop");
  };
  const promises: (() => void)[] = [];
  const ledger: Ledger = new Ledger(pass, (settle) => promises.push(settle));
  const seen: unknown[] = [];
  stack(Async.live(), Exception.tryCatch())
    .run(ledger.program(tree), { signal, report: (error) => seen.push(error) })
    .catch((error) => seen.push(error))
    .finally(() => settled = true);

  for (let turns = 0;; turns++) {
    await new Promise(setImmediate);
    if (settled) break;
    assert(turns < 10_000, "the run hangs");
    pass();
    if (promises.length > 0 && turns % 2) promises.shift()!();
    else timers.fireNext();
  }
  // Those that reject now were abandoned, and would fail the test if that went unhandled.
  promises.forEach((settle) => settle());

  assert.deepEqual(ledger.violations, []);
  assert.deepEqual([ledger.unfinished.size, timers.pending.size, listeners], [0, 0, 0]);
  const defects = seen.filter((error) => error !== "stop").map((error) => (error as Error).message);
  assert.deepEqual(defects.sort(), ledger.thrown.sort(), "each defect surfaces exactly once");
  return { points, acquired: ledger.acquired };
}

Deno.test("random programs, cancelled at every point, release everything once and in order", async () => {
  let [runs, acquired] = [0, 0];
  await fc.assert(
    fc.asyncProperty(trees(4), async (tree) => {
      const { points } = await check(tree, -1);
      for (let point = 0; point < points; point++, runs++) {
        acquired += (await check(tree, point)).acquired;
      }
    }),
    { seed: 20_251, numRuns: 300 },
  );
  assert(
    runs > 3_000 && acquired > runs,
    `too little was tried: ${runs} runs, ${acquired} resources`,
  );
});
