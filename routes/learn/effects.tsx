import { Layers } from "../../partials/diagrams.tsx";
import { Table } from "../../partials/table.tsx";
import { concurrency } from "../demos/concurrency.tsx";
import { errors } from "../demos/errors.tsx";
import { retry } from "../demos/retry.tsx";
import { excerptsOf } from "../listings.ts";
import type { Guide } from "./guide.ts";
import { nearest, patient, twoSeats, whatIsLeft } from "./samples/effects.ts";

const sample = excerptsOf("routes/learn/samples/effects.ts");

const BUILT_IN = [
  ["`Console`", "log, warn, error", "live, capture, to"],
  ["`State`", "get, put, modify", "with"],
  ["`Exception`", "fail", "tryCatch"],
  ["`Async`", "sleep, now, await, compute, try", "live, virtual"],
  ["`Random`", "next, int, uuid", "live, seeded"],
  ["`Http`", "get, post and the rest", "live, stub"],
  ["`Trace`", "span, counter, histogram", "live"],
];

export const effects: Guide = {
  id: "effects",
  title: "Effects",
  manual: "concurrency",
  lede:
    "A program never touches the world. It asks, and a handler answers. Its type lists everything that it may ask for, and every way that it may fail.",
  sections: [{
    id: "type",
    title: "What the type says",
    prose: (
      <p>
        <code>{"Eff<A, R>"}</code> is a program that yields an <code>A</code>{" "}
        and needs the capabilities{" "}
        <code>R</code>. The compiler infers both. If you write the signature yourself, as here, it
        checks that no step asks for more.
      </p>
    ),
    code: sample("SoldOut", "book"),
  }, {
    id: "run",
    title: "Handlers answer",
    prose: (
      <>
        <p>
          An operation travels outwards from the program to the nearest handler of its capability.
          On the way back, a handler may reshape the result.
        </p>
        <figure>
          <Layers
            layers={[
              ["Console.capture()", "gives { result, logs }"],
              ["State.with(10)", "gives { result, state }"],
              ["Exception.tryCatch()", "gives Ok or Err"],
              ["book(2)", "gives a string"],
            ]}
          />
        </figure>
      </>
    ),
    code: sample("twoSeats"),
    example: twoSeats,
  }, {
    id: "missing",
    title: "None can be forgotten",
    prose: (
      <p>
        <code>provide</code> handles one part of a program. <code>stack(…).run</code>{" "}
        runs a whole one and gives a promise. It has no default handlers, and a missing one is a
        compile error that names it.
      </p>
    ),
    code: { file: "setup/samples/refused.ts", names: ["withoutState"] },
  }, {
    id: "errors",
    title: "Three ways to stop",
    prose: (
      <>
        <ul>
          <li>
            A <strong>failure</strong> is expected. <code>Exception.fail</code>{" "}
            puts it in the type, and catching it takes it out.
          </li>
          <li>
            A <strong>defect</strong>{" "}
            is a bug: something threw. No catcher sees it, and a server answers 500.
          </li>
          <li>
            A <strong>cancellation</strong>{" "}
            means that nobody wants the result, as when a client leaves during a GET.
          </li>
        </ul>
        <p>Cleanup runs in all three.</p>
      </>
    ),
    code: sample("whatIsLeft"),
    example: whatIsLeft,
    demo: errors,
  }, {
    id: "par",
    title: "Side by side, and cleaned up",
    prose: (
      <p>
        <code>par.all</code>, <code>par.map</code> and <code>par.race</code>{" "}
        run programs at once, and no branch outlives the call. The loser of a race is cancelled, and
        what it acquired is released before the winner goes on.
      </p>
    ),
    code: sample("mirror", "nearest"),
    example: nearest,
    demo: concurrency,
  }, {
    id: "time",
    title: "Time is an effect too",
    prose: (
      <p>
        A program can be run again, so a retry or a timeout is a function of one. A retry leaves out
        an attempt whose write may have gone through, such as a POST that timed out. Under{" "}
        <code>Async.virtual()</code>{" "}
        the clock jumps to whatever is due next: this page did not wait for these four and a half
        seconds.
      </p>
    ),
    code: sample("attempt", "patient"),
    example: patient,
    demo: retry,
  }, {
    id: "built-in",
    title: "What is built in",
    prose: <Table head={["Capability", "Operations", "Handlers"]} rows={BUILT_IN} />,
  }],
};
