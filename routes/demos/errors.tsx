import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Report } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { withdraw, withdrawUpTo } from "./programs/errors.ts";

const Input = Schema.Struct({
  amount: whole("Withdraw from 100", 130, [1, 1_000]),
  account: oneOf("The account is", "open", "frozen"),
  caught: oneOf("Catch", "nothing", "Overdrawn"),
});

const run = route("POST /demos/errors/run", { body: Input }, ({ body }) =>
  seq()
    .let(() =>
      observe(
        (body.caught === "nothing" ? withdraw : withdrawUpTo)(body.amount),
        { balance: 100, frozen: body.account === "frozen" },
      )
    )
    .return((run) => <Report run={run} />));

export const errors: Demo = {
  id: "errors",
  title: "Typed errors",
  summary:
    "A withdrawal can fail in two ways. Both are in its type, and you choose which to catch.",
  glyph: [["State", 0, 4], ["Exception", 4, 7], ["Console", 7, 12]],
  notes: (
    <ul>
      <li>
        Catch{" "}
        <code>Overdrawn</code>. The timeline still shows the failure, and then the program goes on
        and pays what there is.
      </li>
      <li>Now freeze the account too. That error passes the catcher by.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/errors.ts" }],
  form: formFor(Input, run),
  routes: [run],
};
