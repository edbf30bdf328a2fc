import { Layers } from "../../partials/diagrams.tsx";
import { chain } from "../demos/chain.tsx";
import { signup } from "../demos/signup.tsx";
import { ticker } from "../demos/ticker.tsx";
import { excerptsOf } from "../listings.ts";
import type { Guide } from "./guide.ts";
import { twoRequests } from "./samples/server.tsx";

const sample = excerptsOf("routes/learn/samples/server.tsx");

export const server: Guide = {
  id: "server",
  title: "The server",
  manual: "routing",
  lede:
    "An app is routes, middleware, handlers and a reply for each error. It runs on Deno.serve and imports no package.",
  sections: [{
    id: "request",
    title: "The life of a request",
    prose: (
      <>
        <p>
          Each request is one program in one scope. The scope closes when the response has ended,
          and then whatever the request acquired is released. If the client leaves, a GET is
          cancelled and a POST runs to its end. A reply with a status of 400 or more is a failure,
          and rolls back the transaction that made it.
        </p>
        <figure>
          <Layers
            layers={[
              ["scope", "cancels, and releases resources"],
              ["handlers", "answer operations, with state for this request alone"],
              ["middleware", "outermost first: the app's, then each group's"],
              ["errors", "turn a failure into its reply, and a defect into a 500"],
              ["route", "decodes its input and yields a reply"],
            ]}
          />
        </figure>
      </>
    ),
  }, {
    id: "routes",
    title: "Routes",
    prose: (
      <p>
        A route is a value: a pattern, and a function that returns JSX or a reply. To run programs,
        make it a generator, or return a <code>seq()</code>{" "}
        chain. Its parameters are typed from the pattern. Give it a schema, and it gets decoded
        input from JSON or a form, while bad input gets a 422.
      </p>
    ),
    code: sample("showBook", "Review", "review"),
    after: (
      <p>
        Patterns are compiled once, at start-up, into a tree of path segments. A static segment
        beats <code>:param</code>, which beats <code>*rest</code>, in whatever order you list them.
      </p>
    ),
    demo: signup,
  }, {
    id: "middleware",
    title: "Middleware",
    prose: (
      <p>
        A middleware is a program around{" "}
        <code>next</code>. It may also provide a capability: authentication provides the caller's
        identity, so a route that asks who is calling does not compile outside it. The built-in ones
        for logging, CORS, authentication, rate limits and static files have this same form.
      </p>
    ),
    code: sample("timed"),
    demo: chain,
  }, {
    id: "app",
    title: "The app",
    prose: (
      <p>
        <code>createApp</code>{" "}
        does not compile while a route needs a capability that nothing provides, or can fail with a
        tag that has no reply. <code>app.serve()</code> listens, and <code>app.fetch()</code>{" "}
        answers a request with no socket.
      </p>
    ),
    code: sample("app", "get", "twoRequests"),
    example: twoRequests,
  }, {
    id: "htmx",
    title: "Pages and fragments",
    prose: (
      <p>
        A route returns its fragment once. When htmx asks, that is the response. When a browser
        opens the address, goes back to it or posts a form without JavaScript, a layout makes it a
        whole page. Components are pure functions, everything in them is escaped, and{" "}
        <code>hx-*</code> attributes are typed.
      </p>
    ),
    demo: ticker,
  }, {
    id: "this-site",
    title: "This site",
    prose: <p>The page that you are reading came through this app.</p>,
    code: { file: "setup/site.ts", names: ["createSite"] },
  }],
};
