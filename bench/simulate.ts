/** Schedules a second for two users of five operations each, by the clock and by CPU time. */
import process from "node:process";
import { defineInterface, op } from "@typelang/core";
import { createApp, route, text } from "@typelang/core/server";
import { simulate } from "@typelang/core/testing";

const Counter = defineInterface("Counter", { add: op<(by: number) => number>() });
const add = route("POST /add", function* () {
  for (let step = 0; step < 5; step++) yield* Counter.add(1);
  return text("Added");
});

const explore = () =>
  simulate({
    world() {
      const state = { count: 0 };
      const counter = Counter.handler({ add: (by) => state.count += by });
      return { state, app: createApp({ routes: [add], handlers: [counter] }) };
    },
    users: [(browser) => browser.post("/add"), (browser) => browser.post("/add")],
    check: ({ state }) => state.count === 10,
  });

const rows = [];
for (let round = 0; round < 7; round++) {
  const [cpu, began] = [process.cpuUsage(), performance.now()];
  const { runs, exhausted } = await explore();
  const { user, system } = process.cpuUsage(cpu);
  rows.push({
    schedules: runs,
    exhausted,
    "a second": Math.round(runs / (performance.now() - began) * 1e3),
    "a CPU second": Math.round(runs / (user + system) * 1e6),
  });
}
console.table(rows);
