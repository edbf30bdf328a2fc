/** What every queue does with schedules, under a machine's clock that the test sets. */
import assert from "node:assert/strict";
import { Async } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { appOver, type Backing, QUIETLY, until } from "./contract.ts";

function clockAt(time: string) {
  const { now } = Date;
  let ahead = 0;
  const set = (time: string) => void (ahead = Date.parse(time) - now());
  set(time);
  Date.now = () => now() + ahead;
  return { set, [Symbol.dispose]: () => void (Date.now = now) };
}

/** Stands in for Deno Deploy. Test files that run side by side share the real environment. */
function deploy() {
  const declared: { name: string; cron: string; tick: () => Promise<void> }[] = [];
  const value = (name: string, cron: string, tick: never) => declared.push({ name, cron, tick });
  Object.defineProperty(Deno, "cron", { value, configurable: true });
  const { get } = Deno.env;
  Deno.env.get = (name) => name === "DENO_DEPLOY" ? "true" : get(name);
  return {
    declared,
    [Symbol.dispose]() {
      Deno.env.get = get;
      Reflect.deleteProperty(Deno, "cron");
    },
  };
}

export async function scheduleContract(t: Deno.TestContext, backing: Backing): Promise<void> {
  const served: string[] = [];
  const noting = (name: string, options: { cron: string; timeZone?: string }) =>
    job(name, options, (_, { tick }) => void served.push(tick!.toISOString().slice(0, 16)));

  /** Serves until the worker has run a job that was enqueued after it started. */
  async function serveOnce(listed: ReturnType<typeof noting>) {
    let passed = false;
    const probe = job("probe", {}, () => void (passed = true));
    await using app = appOver(backing, listed, probe);
    await app.serve(QUIETLY).ready;
    await app.run(probe.enqueue());
    await until(() => passed);
    await until(async () => await app.run(Jobs.count({ name: listed.name })) === 0);
    assert.deepEqual(app.defects, []);
    return served.splice(0);
  }

  await t.step("each tick runs once across instances, and is told its time", async () => {
    using clock = clockAt("2040-01-01T02:00Z");
    const tidy = noting("tidy", { cron: "0 3 * * *" });
    assert.deepEqual(await serveOnce(tidy), []);
    await using first = appOver(backing, tidy);
    await using second = appOver(backing, tidy);
    await Promise.all([first, second].map((app) => app.serve(QUIETLY).ready));
    for (const day of [1, 2]) {
      clock.set(`2040-01-0${day}T03:00:01Z`);
      await until(() => served.length >= day);
      // The clock must not jump past the lease of an attempt that is still ending.
      await until(async () => await first.run(Jobs.count({ name: "tidy" })) === 0);
    }
    await Promise.all([first.close(), second.close()]);
    assert.deepEqual(await serveOnce(tidy), ["2040-01-01T03:00", "2040-01-02T03:00"]);
  });

  await t.step("ticks that fall while nothing serves run once, as the latest of them", async () => {
    using clock = clockAt("2040-07-01T12:00Z");
    const bill = noting("bill", { cron: "0 9 * * *", timeZone: "Europe/Paris" });
    assert.deepEqual(await serveOnce(bill), []);
    clock.set("2040-07-04T12:00Z");
    assert.deepEqual(await serveOnce(bill), ["2040-07-04T07:00"]);
    assert.deepEqual(await serveOnce(bill), []);
    // A schedule that has changed owes nothing for the time before the change.
    assert.deepEqual(await serveOnce(noting("bill", { cron: "0 11 * * *" })), []);
  });

  await t.step("on Deno Deploy, a tick waits for its job and for those under way", async () => {
    using clock = clockAt("2041-01-01T03:00Z");
    using platform = deploy();
    const done: string[] = [];
    const slowly = (name: string, ms: number) =>
      function* () {
        yield* Async.sleep(ms);
        done.push(name);
      };
    const tidy = job("carts.tidy", { cron: "0 3 * * *" }, slowly("tidy", 10));
    const report = job("report", {}, slowly("report", 150));
    await using app = appOver(backing, tidy, report);
    const [{ name, cron, tick }] = platform.declared;
    assert.deepEqual([name, cron], ["carts tidy", "0 3 * * *"]);
    await tick();
    await tick();
    assert.deepEqual(done.splice(0), ["tidy"]);
    await app.run(report.enqueue());
    await app.serve(QUIETLY).ready;
    clock.set("2041-01-02T02:59:58Z");
    await tick();
    assert.deepEqual([done.sort(), platform.declared.length], [["report", "tidy"], 1]);
  });

  await t.step("on Deno Deploy, a job in a time zone is woken twice and runs once", async () => {
    using clock = clockAt("2042-01-01T07:00Z");
    using platform = deploy();
    await using _ = appOver(backing, noting("open", { cron: "0 9 * * *", timeZone: "CET" }));
    const [{ cron, tick }] = platform.declared;
    assert.equal(cron, "0 7,8 * * *");
    for (const time of ["01T07", "01T08", "02T07"]) {
      clock.set(`2042-01-${time}:00Z`);
      await tick();
    }
    assert.deepEqual(served.splice(0), ["2042-01-01T08:00"]);
  });
}
