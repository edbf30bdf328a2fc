const STAGES = ["Draft", "Review", "Staging", "Released"];

export const Stages = ({ stage }: { stage: string }) => (
  <div class="pane">
    <ol class="stages" aria-label="Your workflow">
      {STAGES.map((each) => <li aria-current={each === stage ? "step" : undefined}>{each}</li>)}
    </ol>
  </div>
);
