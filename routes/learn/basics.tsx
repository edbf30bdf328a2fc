import { defer } from "@typelang/core";
import { shapes } from "../demos/shapes.tsx";
import { workflow } from "../demos/workflow.tsx";
import { excerptsOf } from "../listings.ts";
import { roll } from "../roll.tsx";
import type { Guide } from "./guide.ts";
import { oneMug, settled, slugs, twelveMugs, whereIsIt } from "./samples/basics.ts";

const sample = excerptsOf("routes/learn/samples/basics.ts");

const ROLL = roll.href({ name: "Ada" });

export const basics: Guide = {
  id: "basics",
  title: "The basics",
  manual: "programs",
  lede:
    "A route is a program. This guide shows the two ways to write one, then branches on a tag, functions in a row, and data that cannot be in a wrong state.",
  sections: [{
    id: "route",
    title: "A first route",
    prose: (
      <p>
        Write a route as a generator function, with <code>yield*</code> where you would write{" "}
        <code>await</code>. Each <code>yield*</code>{" "}
        asks for something, here a random number and a line of output. The compiler collects what
        was asked for into the route's type.
      </p>
    ),
    code: { file: "routes/roll.tsx" },
    after: (
      <p>
        That route is part of this site: <a href={ROLL}>open {ROLL}</a>.
      </p>
    ),
  }, {
    id: "seq",
    title: "Steps in order, with seq()",
    prose: (
      <p>
        <code>seq()</code>{" "}
        builds a program one step at a time. A step returns a plain value or another program, and
        gets the value before it. Building the chain runs nothing: it is a description, which you
        can run once, twice or never.
      </p>
    ),
    code: sample("receipt", "twelveMugs"),
    example: twelveMugs,
    after: (
      <ul>
        <li>
          <code>let</code>{" "}
          keeps a value in a frozen, typed context. Leave the name out, and the keys are{" "}
          <code>v1</code>, <code>v2</code> and so on.
        </li>
        <li>
          <code>then</code> passes a value on without keeping it.
        </li>
        <li>
          <code>tap</code>, also called <code>do</code>, runs a step for its effect.{" "}
          <code>when</code> does so on a condition.
        </li>
        <li>
          <code>return</code> ends the chain. <code>returnWith</code> and <code>tapWith</code>{" "}
          get the context instead of the last value.
        </li>
        <li>
          <code>provide</code> says who answers{" "}
          <code>Console.log</code>. That is the subject of the next guide.
        </li>
      </ul>
    ),
    demo: workflow,
  }, {
    id: "gen",
    title: "The same, with gen()",
    prose: (
      <p>
        Outside a route, <code>gen()</code> makes a program of a generator. <code>yield*</code>{" "}
        runs a program and gives you its value. Both forms make the same kind of program, and each
        can call the other.
      </p>
    ),
    code: sample("sameReceipt", "oneMug"),
    example: oneMug,
  }, {
    id: "match",
    title: "Branches, with match()",
    prose: (
      <p>
        <code>match()</code> picks a function by the value's{" "}
        <code>tag</code>, and hands it the value with its type narrowed. It is an expression, so
        there is always a result. Add a fourth kind of parcel, and every <code>match</code>{" "}
        that lacks it stops compiling.
      </p>
    ),
    code: sample("Parcel", "describe", "whereIsIt"),
    example: defer(() => whereIsIt),
    demo: shapes,
  }, {
    id: "pipe",
    title: "Functions in a row, with pipe()",
    prose: (
      <p>
        <code>pipe(x, f, g)</code> is{" "}
        <code>g(f(x))</code>, written in the order that it happens. It takes up to twelve functions
        and checks that each accepts what the last one gave. Timeouts, retries and handlers all
        attach to a program this way.
      </p>
    ),
    code: sample("slugOf", "slugs"),
    example: defer(() => slugs),
  }, {
    id: "data",
    title: "Data that cannot be wrong",
    prose: (
      <p>
        With flags for “sent” and “paid”, an invoice could be paid yet never sent. A tagged union
        allows only the states that you mean, and gives each only its own fields: a draft has no
        amount owed to read by mistake. A change of state is then a function from one value to the
        next.
      </p>
    ),
    code: sample("Invoice", "pay", "settled"),
    example: defer(() => settled),
  }],
};
