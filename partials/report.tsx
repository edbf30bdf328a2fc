import type { Result } from "@typelang/core";
import type { Timeline, TimelineStep } from "@typelang/core/replay";
import type { Child } from "@typelang/core/server";
import { Chips } from "./diagrams.tsx";
import { show } from "./show.ts";
import { type Role, Waterfall } from "./timeline.tsx";

/** Everything that one run of a demo's program did. */
export type Run = {
  readonly timeline: Pick<Timeline<Result<unknown, unknown>>, "exit" | "steps" | "durationMs">;
  readonly logs: readonly string[];
  readonly state: unknown;
};

/** The handlers that `observe` puts around every demo. */
const ALWAYS = ["Console.capture()", "State.with()", "Exception.tryCatch()"];

export const Pane = ({ title, children }: { title: string; children: Child }) => (
  <div class="pane">
    <p class="eyebrow">{title}</p>
    {children}
  </div>
);

export const Handlers = ({ added = [] }: { added?: readonly string[] }) => (
  <Pane title="Handlers">
    <Chips names={[...ALWAYS, ...added]} />
  </Pane>
);

const MOST_LINES = 5;

/** A long value is folded, so that the timeline stays in view. */
const Value = ({ value }: { value: unknown }) => {
  const text = show(value, 64);
  return text.split("\n").length <= MOST_LINES ? <pre>{text}</pre> : (
    <details>
      <summary>{show(value).slice(0, 120)}</summary>
      <pre>{text}</pre>
    </details>
  );
};

const Verdict = ({ tag, children }: { tag: string; children: Child }) => (
  <div class="pane result">
    <span class="unseen">Result:</span>
    <span class={tag === "Ok" ? "badge" : "badge failed"}>{tag}</span>
    {children}
  </div>
);

const verdict = (exit: Run["timeline"]["exit"]) =>
  exit.tag === "Success"
    ? (
      <Verdict tag={exit.value.tag}>
        <Value value={exit.value.tag === "Ok" ? exit.value.value : exit.value.error} />
      </Verdict>
    )
    : <Verdict tag={exit.tag}>The program threw. The cause is in the server's log.</Verdict>;

/** `handlers` are those that this demo adds. `children` go above the result. */
export const Report = ({ run, handlers, roleOf, children }: {
  run: Run;
  handlers?: readonly string[];
  roleOf?: (step: TimelineStep) => Role;
  children?: Child;
}) => (
  <div class="report">
    {children}
    {verdict(run.timeline.exit)}
    <Waterfall steps={run.timeline.steps} durationMs={run.timeline.durationMs} roleOf={roleOf} />
    <div class="panes">
      <Pane title="Console">
        {run.logs.length === 0
          ? <p class="hint">Nothing was written.</p>
          : <pre class="console">{run.logs.join("\n")}</pre>}
      </Pane>
      <Pane title="State">
        {run.timeline.steps.some(({ capability }) => capability === "State")
          ? <pre class="state">{show(run.state, 32)}</pre>
          : <p class="hint">This run did not use it.</p>}
      </Pane>
    </div>
    <Handlers added={handlers} />
  </div>
);

export const Waiting = ({ children }: { children?: Child }) => (
  <div class="waiting">
    <svg width={66} height={40} viewBox="0 0 66 40" aria-hidden="true">
      <rect x={1} y={1} width={28} height={8} rx={4} />
      <rect x={16} y={16} width={48} height={8} rx={4} />
      <rect x={16} y={31} width={26} height={8} rx={4} />
    </svg>
    <p class="hint">
      {children ?? "Press Run. The result, timeline, console and state come back from the server."}
    </p>
  </div>
);
