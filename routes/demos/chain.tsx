import { seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Chain } from "../../partials/chain.tsx";
import { Report } from "../../partials/report.tsx";
import { observe, valueOf } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { guarded, knockTimes, type Statuses, TOKEN, vault } from "./programs/chain.ts";

const Input = Schema.Struct({
  token: oneOf("Bearer token", "none", "wrong", "right"),
  requests: whole("Requests", 1, [1, 7]),
});

const TOKENS = { none: null, wrong: "let-me-in", right: TOKEN };
const NO_REPLIES: Statuses = [];

const run = route("POST /demos/middleware/run", { body: Input }, ({ body }) =>
  seq()
    .let("run", () => observe(knockTimes(body.requests, TOKENS[body.token]), NO_REPLIES))
    .then((run) => valueOf(run)?.at(-1))
    .return((last, { run }) => (
      <Report run={run} handlers={["Site.handler()"]}>
        {last && <Chain status={last.status} headers={last.headers} />}
      </Report>
    )));

const Directly = () => <a href={vault.href()}>Open the route itself</a>;

export const chain: Demo = {
  id: "middleware",
  title: "The middleware chain",
  summary: "Send requests through this site's own middleware, and provoke a 401 and a 429.",
  glyph: [["Console", 0, 12], ["Console", 2, 10], ["Exception", 4, 8]],
  notes: (
    <ul>
      <li>With no token or a wrong one, authentication answers 401 and the route never runs.</li>
      <li>Send six requests. You may make five in ten seconds, whatever other visitors do.</li>
      <li>A refusal still goes out through the layers above it, and gets their headers.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/chain.ts" }],
  form: formFor(Input, run, { buttons: Directly }),
  routes: [run, guarded],
};
