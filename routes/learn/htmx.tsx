import { Playground } from "../../partials/guide.tsx";
import { ticker } from "../demos/ticker.tsx";
import { excerptsOf } from "../listings.ts";
import type { Guide } from "./guide.ts";
import { bothWays, brew, Kettle, Subscribe, subscribe, teas, TeaSearch } from "./samples/htmx.tsx";

const sample = excerptsOf("routes/learn/samples/htmx.tsx");

/** What the forms on the guide's page call. */
export const playgroundRoutes = [teas, subscribe, brew];

export const htmx: Guide = {
  id: "htmx",
  title: "Pages with htmx",
  manual: "htmx",
  lede:
    "htmx sends a request when someone clicks or types, and puts the HTML that comes back into the page. You write routes that return JSX, and no script.",
  sections: [{
    id: "setup",
    title: "Serve htmx, and add a layout",
    prose: (
      <p>
        htmx is a package of its own. Install it with{" "}
        <code>deno add npm:htmx.org</code>, serve its file, and load it in a layout. A project from
        {" "}
        <code>deno task init</code> has all three already. <code>browserScript()</code>{" "}
        adds the framework's own script to each page, which deals with double clicks, slow answers
        and lost connections.
      </p>
    ),
    code: sample("hours", "page", "htmxFile", "app"),
  }, {
    id: "fragments",
    title: "One route, two answers",
    prose: (
      <p>
        A route returns only its fragment. When htmx asks, that is the response. When a browser
        opens the address, goes back to it or posts a form without JavaScript, the layout makes it a
        whole page.
      </p>
    ),
    code: sample("ask", "bothWays"),
    example: bothWays,
  }, {
    id: "swap",
    title: "Change a part of the page",
    prose: (
      <p>
        <code>hx-get</code> says what to ask for, <code>hx-trigger</code> says when, and{" "}
        <code>hx-target</code> says where the answer goes. The address comes from the route's{" "}
        <code>href()</code>, so a link cannot outlive its route. Text in JSX is always escaped.
      </p>
    ),
    code: sample("TEAS", "teas", "TeaSearch"),
    after: (
      <Playground>
        <TeaSearch />
      </Playground>
    ),
  }, {
    id: "forms",
    title: "Show a form again with its errors",
    prose: (
      <p>
        When the schema refuses what was sent, <code>invalid</code>{" "}
        runs in place of the route. It gets what the visitor typed and a message for each field, and
        its reply has the status 422.
      </p>
    ),
    code: sample("Reader", "Subscribe", "subscribe"),
    after: (
      <Playground>
        <Subscribe />
      </Playground>
    ),
  }, {
    id: "updates",
    title: "Change several parts at once",
    prose: (
      <p>
        <code>hx()</code> adds instructions to a reply. Here <code>updates</code>{" "}
        adds a line to a list outside the target. Other options fire an event, change the address or
        choose another target.
      </p>
    ),
    code: sample("brew", "Kettle"),
    after: (
      <Playground>
        <Kettle />
      </Playground>
    ),
  }, {
    id: "live",
    title: "Keep a part up to date",
    prose: (
      <p>
        <code>sse()</code>{" "}
        sends a stream of fragments, and htmx's SSE extension swaps in each as it arrives. When the
        visitor leaves, the stream is cancelled and its cleanup runs.
      </p>
    ),
    code: { file: "routes/demos/ticker.tsx", names: ["events", "Listener"] },
    demo: ticker,
  }],
};
