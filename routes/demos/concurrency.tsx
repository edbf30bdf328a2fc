import { defer, pipe, provide, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Report } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { type City, mirrors, ways } from "./programs/concurrency.ts";

const Input = Schema.Struct({
  way: oneOf("Ask them", "race", "all", "two at a time"),
  down: oneOf("Mirror that fails", "none", "Oslo", "Lima", "Pune"),
  Oslo: whole("Oslo takes (ms)", 600, [0, 1_500]),
  Lima: whole("Lima takes (ms)", 250, [0, 1_500]),
  Pune: whole("Pune takes (ms)", 400, [0, 1_500]),
});

const NOBODY: readonly City[] = [];

const run = route("POST /demos/concurrency/run", { body: Input }, ({ body }) =>
  seq()
    .let(() =>
      observe(pipe(defer(() => ways[body.way]), provide(mirrors(body, body.down))), NOBODY)
    )
    .return((run) => <Report run={run} handlers={["Async.live()", "Mirror.handler()"]} />));

export const concurrency: Demo = {
  id: "concurrency",
  title: "par and race",
  summary:
    "Three mirrors are asked at once. The waterfall shows who answered and who was cancelled.",
  glyph: [["Own", 0, 7, "cut"], ["Own", 0, 7], ["Own", 0, 7, "cut"]],
  notes: (
    <ul>
      <li>In the race, the two slower mirrors stop as soon as the fastest answers.</li>
      <li>
        Choose <code>all</code>{" "}
        and make Pune fail. Oslo is cancelled, since its answer is no longer of use.
      </li>
      <li>With two at a time, the third waits for a free place.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/concurrency.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
