import type { TimelineStep } from "@typelang/core/replay";

/** A run shorter than this never waited, so its bars show order and not time. */
const INSTANT_MS = 25;
const THINNEST = 0.02;

const percent = (part: number) => `${(part * 100).toFixed(1)}%`;

/** What a step is for, in a run that retries. To the runtime all three are `Async.sleep`. */
export type Role = "work" | "back-off" | "timeout";

const ending = ({ outcome, startMs, endMs }: TimelineStep, timed: boolean, role?: Role) =>
  role === "timeout" && outcome !== "failed"
    ? (outcome === "succeeded" ? "timed out" : "not reached")
    : outcome !== "succeeded"
    ? outcome
    : timed
    ? `${Math.round(endMs - startMs)} ms`
    : "";

/** The sixteen decimals of a random number would push the rest of its row out of sight. */
const brief = (answer: string) => answer.replace(/^(\d+\.\d{4})\d+$/, "$1…");

const Row = (
  props: {
    step: TimelineStep;
    from: number;
    to: number;
    timed: boolean;
    forked: boolean;
    role?: Role;
  },
) => {
  const { capability, operation, args, answer, outcome, branch } = props.step;
  const rest = `(${args.replaceAll("<a function>", "…")})${
    answer === "" || answer === args || outcome === "defect" ? "" : `: ${brief(answer)}`
  }`;
  const width = Math.max(props.to - props.from, THINNEST);
  return (
    <li
      class={outcome === "defect" ? "failed" : outcome}
      data-capability={capability}
      data-role={props.role}
    >
      <span class="asked">
        {props.role
          ? <span class="branch">{props.role}</span>
          : props.forked && (
            <span class="branch">
              <span class="unseen">branch</span>
              {branch}
            </span>
          )}
        <span class="call" title={`${capability}.${operation}${rest}`.slice(0, 300)}>
          <b>{capability}.{operation}</b>
          {rest.slice(0, 120)}
        </span>
      </span>
      <svg aria-hidden="true">
        <line x1="0" x2="0" y1="0" y2="100%" />
        <line x1="50%" x2="50%" y1="0" y2="100%" />
        <line x1="100%" x2="100%" y1="0" y2="100%" />
        <rect
          x={percent(Math.min(props.from, 1 - width))}
          y="28%"
          width={percent(width)}
          height="44%"
          rx={3}
        />
      </svg>
      <span class="took">{ending(props.step, props.timed, props.role)}</span>
    </li>
  );
};

/** A waterfall of what the program itself asked for. What handlers did to answer is left out. */
export const Waterfall = (
  { steps, durationMs, roleOf }: {
    steps: readonly TimelineStep[];
    durationMs: number;
    roleOf?: (step: TimelineStep) => Role;
  },
) => {
  const own = steps.filter(({ parent, operation }) => parent === undefined && operation[0] !== "(");
  const timed = durationMs >= INSTANT_MS;
  const forked = own.some(({ branch }) => branch !== own[0].branch);
  return (
    <div class="pane">
      <p class="eyebrow">Timeline · {timed ? `${Math.round(durationMs)} ms` : "in order"}</p>
      {own.length === 0
        ? <p class="hint">No operations.</p>
        : (
          <ol class={timed ? "timeline" : "timeline ordered"}>
            {own.map((step, index) => (
              <Row
                step={step}
                timed={timed}
                forked={forked}
                role={roleOf?.(step)}
                from={timed ? step.startMs / durationMs : index / own.length}
                to={timed ? step.endMs / durationMs : (index + 1) / own.length}
              />
            ))}
          </ol>
        )}
    </div>
  );
};
