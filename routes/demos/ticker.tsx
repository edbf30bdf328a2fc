import { ok, pipe, seq, Stream } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route, sse } from "@typelang/core/server";
import { Report, type Run, Waiting } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, whole } from "./inputs.tsx";
import { tick } from "./programs/ticker.ts";

const Input = Schema.Struct({
  ticks: whole("Ticks", 4, [1, 10]),
  everyMs: whole("One every (ms)", 500, [50, 1_000]),
});

type Ticked = Run & { readonly state: number };

const opening = (price: number, logs: readonly string[]): Ticked => ({
  state: price,
  logs,
  timeline: { exit: { tag: "Success", value: ok(price) }, steps: [], durationMs: 0 },
});

/** An event's id is its number and its price, so any instance can go on after a lost connection. */
const resumed = (id = "") => {
  const [, seen, price] = (/^(\d{1,2}):(\d{1,3})$/.exec(id) ?? []).map(Number);
  return seen === undefined
    ? { seen: 0, run: opening(100, []) }
    : { seen, run: opening(price, [`reconnected after tick ${seen}, at ${price}`]) };
};

/** Two runs as one, the second after the first. */
const joined = (first: Ticked, second: Ticked): Ticked => {
  const { steps, durationMs: at } = first.timeline;
  const later = second.timeline.steps
    .map((step) => ({ ...step, startMs: step.startMs + at, endMs: step.endMs + at }));
  return {
    state: second.state,
    logs: [...first.logs, ...second.logs],
    timeline: {
      exit: second.timeline.exit,
      steps: [...steps, ...later],
      durationMs: at + second.timeline.durationMs,
    },
  };
};

const draw = (run: Ticked) => <Report run={run} handlers={["Async.live()", "Random.live()"]} />;

const reports = ({ ticks, everyMs }: typeof Input.Type, from = resumed()) =>
  pipe(
    Stream.unfold(from, ({ seen, run: before }) =>
      seq()
        .let(() => observe(tick(everyMs), before.state))
        .then((run) => ({ seen: seen + 1, run: joined(before, run) }))
        .return((next): [typeof from, typeof from] => [next, next])),
    Stream.take(Math.max(0, ticks - from.seen)),
    Stream.map(({ seen, run }) => ({ id: `${seen}:${run.state}`, data: draw(run) })),
  );

const events = route(
  "GET /demos/stream/events",
  { query: Input },
  ({ query }) => sse((lastId) => reports(query, resumed(lastId)), { closeEvent: "done" }),
);

const Listener = ({ input }: { input: typeof Input.Type }) => (
  <div
    hx-sse:connect={events.href({}, input)}
    hx-sse:close="done"
    aria-live="off"
  >
    <Waiting>Waiting for the first event.</Waiting>
  </div>
);

const run = route(
  "POST /demos/stream/run",
  { body: Input },
  ({ body, htmx }) =>
    htmx.partial
      ? <Listener input={body} />
      : seq().let(() => Stream.runCollect(reports(body))).return((all) => all[all.length - 1].data),
);

export const ticker: Demo = {
  id: "stream",
  title: "A live stream",
  summary: "A price ticks on the server, and each tick reaches this page as a server-sent event.",
  glyph: [["Async", 0, 4], ["Async", 4, 8], ["Async", 8, 12]],
  notes: (
    <ul>
      <li>Each event is the whole report, rendered on the server. htmx swaps it in.</li>
      <li>Run it again halfway. The old connection closes, which cancels its program.</li>
      <li>If the connection is lost, the page says so, and goes on from the last tick it saw.</li>
      <li>Without JavaScript, the same stream is collected and you get its last report.</li>
    </ul>
  ),
  code: [
    { file: "routes/demos/programs/ticker.ts" },
    { file: "routes/demos/ticker.tsx", names: ["resumed", "reports", "events", "Listener"] },
  ],
  form: formFor(Input, run),
  routes: [run, events],
};
