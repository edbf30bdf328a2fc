import { Async, Exception, gen, pipe, provide, Random, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { empty, route } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import type { Sent } from "../../partials/form.tsx";
import { Report, Waiting } from "../../partials/report.tsx";
import { observe } from "../observe.ts";
import { Visitor } from "../visitor.ts";
import type { Demo } from "./demo.tsx";
import { formFor, oneOf, whole } from "./inputs.tsx";
import { CancelButton, cancellable, type Open } from "./programs/resources.ts";

const Input = Schema.Struct({
  seconds: whole("The backup takes (s)", 4, [0, 8]),
  ending: oneOf("And then it", "succeeds", "fails"),
});

const NOTHING_OPEN: Open = [];

/** Cancel is for the backups of its own tab. */
const Tab = Schema.Struct({
  tab: Schema.optional(Schema.String.check(Schema.maxLength(36)), { default: "" }),
});

const pressKey = (tab: string) =>
  seq().let(() => Visitor.id()).return((id) => `cancel:v2:${id}:${tab}`);

/** The press may reach another instance than the run did, so the store holds the latest press. */
const watching = (key: string, earlier: string | undefined) =>
  CancelButton.handler({
    pressed: () =>
      pipe(
        Store.get<string>(key),
        Exception.catchAll(() => undefined),
        Async.repeat({ delayMs: 150, until: (press) => press !== undefined && press !== earlier }),
      ),
  });

const run = route("POST /demos/resources/run", {
  body: Schema.Struct({ ...Input.fields, ...Tab.fields }),
}, ({ body }) =>
  gen(function* () {
    const key = yield* pressKey(body.tab);
    const button = watching(key, yield* Store.get<string>(key));
    const backup = cancellable(body.seconds * 1000, body.ending === "fails");
    const run = yield* observe(pipe(backup, provide(button)), NOTHING_OPEN);
    return <Report run={run} handlers={["Async.live()", "CancelButton.handler()"]} />;
  }));

const cancel = route("POST /demos/resources/cancel", { body: Tab }, ({ body, htmx }) =>
  seq()
    .let("key", () => pressKey(body.tab))
    .then(() => Random.uuid())
    .tap((press, { key }) => Store.set(key, press, { ttlMs: 10_000 }))
    .return(() =>
      htmx.partial ? empty() : (
        <Waiting>
          Cancelled. Without JavaScript the browser stops waiting for the backup, so its report is
          not shown. Its resources were released all the same.
        </Waiting>
      )
    ));

const Cancel = (sent: Sent) => (
  <>
    <input type="hidden" name="tab" value={sent("tab")} />
    <button type="submit" class="button quiet" formaction={cancel.href()} hx-post={cancel.href()}>
      Cancel
    </button>
    <span class="hint busy">Backing up…</span>
  </>
);

export const resources: Demo = {
  id: "resources",
  title: "Resource cleanup",
  summary: "A backup holds a database and a file. However it ends, both are released, in reverse.",
  glyph: [["State", 0, 2], ["Async", 2, 9, "cut"], ["Console", 9, 12]],
  notes: (
    <ul>
      <li>Press Run, then Cancel. The sleep is cut short, and each finalizer is told why.</li>
      <li>Let it succeed, and let it fail. The state lists what is still open: always nothing.</li>
    </ul>
  ),
  code: [{ file: "routes/demos/programs/resources.ts" }],
  form: formFor(Input, run, { buttons: Cancel, restarts: true }),
  routes: [run, cancel],
};
