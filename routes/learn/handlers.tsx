import { resources } from "../demos/resources.tsx";
import { swap } from "../demos/swap.tsx";
import { weather } from "../demos/weather.tsx";
import { excerptsOf } from "../listings.ts";
import type { Guide } from "./guide.ts";
import { missing, watched } from "./samples/handlers.ts";

const sample = excerptsOf("routes/learn/samples/handlers.ts");
const live = excerptsOf("setup/samples/live_handlers.ts");

export const handlers: Guide = {
  id: "handlers",
  title: "Handler design",
  manual: "handlers",
  lede:
    "Your database, your mailer and your payment provider are capabilities like the built-in ones. Declare what can be asked, then write as many ways to answer as you need.",
  sections: [{
    id: "declare",
    title: "Declare the operations",
    prose: (
      <p>
        <code>op</code> declares an operation by its function type, and <code>fallible</code>{" "}
        one that can fail. Name them for what the caller wants, such as{" "}
        <code>find</code>, and not for how it is done, such as{" "}
        <code>query</code>. A stand-in for a few plain operations is easy to get right. An operation
        counts as a write unless its <code>kind</code>{" "}
        says otherwise, and a write whose result is unknown is not retried.
      </p>
    ),
    code: sample("Book", "Unknown", "Books", "titleOf"),
  }, {
    id: "answer",
    title: "Answer them",
    prose: (
      <p>
        A handler has one function for each operation. A fallible one answers with <code>ok</code>
        {" "}
        or{" "}
        <code>err</code>, and the error is raised where the operation was called. This handler is
        all that a test needs.
      </p>
    ),
    code: sample("shelf", "classics", "missing"),
    example: missing,
    demo: swap,
  }, {
    id: "live",
    title: "Touch the world",
    prose: (
      <p>
        A live handler is ordinary TypeScript, and the one place for side effects. It may return a
        promise. Its last argument holds a <code>signal</code>{" "}
        that aborts when the program is cancelled. Turn the errors that you expect into{" "}
        <code>err</code>, and let the rest be defects.
      </p>
    ),
    code: live("fromFolder"),
    demo: weather,
  }, {
    id: "layer",
    title: "Put one in front of another",
    prose: (
      <p>
        An answer may itself be a program, which runs against the handlers outside this one. That is
        how you add logging, a cache or a permission check without touching either side.
      </p>
    ),
    code: sample("audited", "watched"),
    example: watched,
  }, {
    id: "state",
    title: "Keep state for one run",
    prose: (
      <p>
        <code>setup</code>{" "}
        runs anew for each run, and so for each request: two requests never share what it makes.
        {" "}
        <code>finish</code> reshapes the result, as <code>Console.capture()</code> does.
      </p>
    ),
    code: live("counted"),
    after: (
      <p>
        What <code>setup</code> takes with <code>Resource.acquire</code>{" "}
        is released when the handled program ends, whether by success, failure or cancellation,
        which is all that a transaction for each request needs. For what must outlive a request,
        such as a pool, make the handler with <code>perApp</code>.
      </p>
    ),
    demo: resources,
  }],
};
