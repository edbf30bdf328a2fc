import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Report } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, words } from "./inputs.tsx";
import { area, type Shape } from "./programs/shapes.ts";

const Input = Schema.Struct({
  shape: words("A circle and its radius, or a box and its sides", "box 3 4"),
});

const nothing = (): Shape | null => null;

const run = route("POST /demos/match-pipe/run", { body: Input }, ({ body }) =>
  seq()
    .let(() => observe(area(body.shape), nothing()))
    .return((run) => <Report run={run} />));

export const shapes: Demo = {
  id: "match-pipe",
  title: "match and pipe",
  summary: "Text goes through a pipe and comes out as a tagged union. A match finds its area.",
  glyph: [["State", 0, 3], ["Console", 3, 6], ["Own", 6, 12]],
  notes: (
    <ul>
      <li>
        Type <code>circle 2.5</code>, with any capitals and spaces you like.
      </li>
      <li>
        Type <code>star 5</code>. One case of the match fails, and the others return numbers.
      </li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/shapes.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
