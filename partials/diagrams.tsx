import type { Child, Html } from "@typelang/core/server";

/** Names such as `Console.live()`, each in the colour of its capability. */
export const Chips = ({ names }: { names: readonly string[] }) => (
  <ul class="chips">
    {names.map((name) => <li data-capability={name.split(/\W/)[0]}>{name}</li>)}
  </ul>
);

type Layer = readonly [name: string, note: string];

/** Boxes inside boxes, outermost first. */
export const Layers = ({ layers }: { layers: readonly Layer[] }): Html => (
  <div class="layers" data-capability={layers[0][0].split(/\W/)[0]}>
    <p>
      <b>{layers[0][0]}</b> <span>{layers[0][1]}</span>
    </p>
    {layers.length > 1 && <Layers layers={layers.slice(1)} />}
  </div>
);

const Setting = (props: { title: string; handlers: readonly string[]; children: Child }) => (
  <li class="node">
    <h3>{props.title}</h3>
    <Chips names={props.handlers} />
    <p class="hint">{props.children}</p>
  </li>
);

/** One program above the three sets of handlers that can answer it. */
export const SwapDiagram = () => (
  <div class="swap">
    <div class="node">
      <p class="eyebrow">Your route asks for</p>
      <Chips names={["Http.get", "Async.sleep", "Random.int", "Console.log"]} />
    </div>
    <svg viewBox="0 0 600 48" preserveAspectRatio="none" aria-hidden="true">
      <path d="M300 0V48" />
      <path class="fork" d="M300 0C300 40 100 8 100 48M300 0C300 40 500 8 500 48" />
    </svg>
    <ul class="settings">
      <Setting
        title="In production"
        handlers={["Http.live()", "Async.live()", "Random.live()", "Console.live()"]}
      >
        The real network and the real clock. When the client leaves, a read is cancelled and its
        cleanup runs.
      </Setting>
      <Setting
        title="In a test"
        handlers={["Http.stub(…)", "Async.virtual()", "Random.seeded(7)", "Console.capture()"]}
      >
        No mocking library and no waiting. Leave a handler out, and the compiler names it.
      </Setting>
      <Setting title="After a failure" handlers={["recorder({ save })", "replay(app, recording)"]}>
        The answers that the failed request got, played back to today's code with no database and no
        network.
      </Setting>
    </ul>
  </div>
);
