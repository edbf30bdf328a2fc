import assert from "node:assert/strict";
import { job } from "@typelang/core/jobs";
import { Cron } from "../../../storage/jobs/cron.ts";

const minuteOf = (time: string) => Date.parse(`${time}Z`) / 60_000;

/** The `count` ticks after `time`, in UTC. */
function ticks(cron: string, zone: string, time: string, count: number): string[] {
  const schedule = new Cron(cron, zone);
  let minute = minuteOf(time);
  return Array.from({ length: count }, () => {
    minute = schedule.after(minute);
    return new Date(minute * 60_000).toISOString().slice(5, 16);
  });
}

Deno.test("lists, ranges, steps, names and the last day of a month are read", () => {
  const from = (cron: string) => ticks(cron, "UTC", "2027-01-01T00:00", 3);
  assert.deepEqual(from("*/25 0 * * *"), ["01-01T00:25", "01-01T00:50", "01-02T00:00"]);
  assert.deepEqual(from("5,50/9 3 2 * *"), ["01-02T03:05", "01-02T03:50", "01-02T03:59"]);
  assert.deepEqual(from("0 0 * * sat-MON"), ["01-02T00:00", "01-03T00:00", "01-04T00:00"]);
  assert.deepEqual(from("0 0 L FEB-6/2 *"), ["02-28T00:00", "04-30T00:00", "06-30T00:00"]);
  assert.equal(
    new Cron("0 0 29 2 *").after(minuteOf("2097-01-01T00:00")),
    minuteOf("2104-02-29T00:00"),
  );
});

Deno.test("a time that the clocks skip or repeat ticks once, and an hourly one follows real time", () => {
  const zone = "Europe/Paris";
  assert.deepEqual(
    ticks("30 2 * * *", zone, "2027-03-27T00:00", 3),
    ["03-27T01:30", "03-28T01:30", "03-29T00:30"],
  );
  assert.deepEqual(
    ticks("30 2 * * *", zone, "2027-10-30T00:00", 3),
    ["10-30T00:30", "10-31T00:30", "11-01T01:30"],
  );
  for (const day of ["03-28", "10-31"]) {
    const hourly = ticks("30 * * * *", zone, `2027-${day}T00:00`, 3);
    assert.deepEqual(hourly, [0, 1, 2].map((hour) => `${day}T0${hour}:30`));
  }
});

Deno.test("in any zone, latest undoes after, and the schedule in UTC covers each tick", () => {
  const zones = ["America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu", "Pacific/Kiritimati"];
  for (const zone of zones) {
    for (const text of ["0 0 * * *", "15 2 * * SUN", "45 23 L * *"]) {
      const cron = new Cron(text, zone);
      const start = minuteOf("2027-01-01T00:00");
      const wakes = new Cron(cron.inUtc(start));
      for (let tick = cron.after(start); tick < start + 365 * 1_440;) {
        const next = cron.after(tick);
        assert.ok(next - tick >= 23 * 60, `${text} in ${zone}`);
        assert.deepEqual([cron.latest(next - 1), cron.latest(tick)], [tick, tick]);
        assert.equal(wakes.latest(tick), tick);
        tick = next;
      }
    }
  }
});

Deno.test("a schedule that cannot be kept is refused, by the job's name", () => {
  const refused = (options: object, reason: RegExp) =>
    assert.throws(
      () => job("odd", options, () => {}),
      new RegExp(`Cannot make the job "odd": .*${reason.source}`),
    );
  refused({ cron: "0 0 31 2 *" }, /never comes/);
  for (const minute of ["60", "*/0", "1-", "", "x", "-1"]) {
    refused({ cron: `0,${minute} * * * *` }, /as its minute/);
  }
  refused({ cron: "0 0 0 * *" }, /as its day/);
  refused({ cron: "0 0 * * FUN" }, /as its weekday/);
  refused({ cron: "0 0 * * *", timeZone: "Mars/Olympus" }, /timeZone must be/);
  refused({ timeZone: "UTC" }, /only for a job with cron/);
});
