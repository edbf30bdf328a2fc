import type { SimulationStep } from "@typelang/core/testing";

/** The capability that a step asks, which gives it its colour. A request or a reply has none. */
const capabilityOf = (what: string) => /^(\w+)\.\w+\(/.exec(what)?.[1];

const Cell = ({ step: { what, answer } }: { step: SimulationStep }) => (
  <td>
    <div class="step" data-capability={capabilityOf(what)}>
      <b>
        {what.split(/(?<=[.(])/).map((part) => (
          <>
            {part}
            <wbr />
          </>
        ))}
      </b>
      {answer !== undefined && <span>→&nbsp;{answer}</span>}
    </div>
  </td>
);

/** A schedule with one column for each user, in which time runs downwards. */
export const Lanes = ({ title, steps }: { title: string; steps: readonly SimulationStep[] }) => {
  const lanes = [...new Set(steps.map(({ who }) => who))].toSorted();
  return (
    <div class="pane">
      <table class="lanes">
        <caption class="eyebrow">{title}</caption>
        <thead>
          <tr>
            <th scope="col">
              <span class="unseen">Step</span>
            </th>
            {lanes.map((who) => <th scope="col">{who}</th>)}
          </tr>
        </thead>
        <tbody>
          {steps.map((step, index) => (
            <tr>
              <th scope="row">{index + 1}</th>
              {lanes.map((who) => who === step.who ? <Cell step={step} /> : <td></td>)}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
};
