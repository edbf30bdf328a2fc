import { fn, par } from "@typelang/core";
import {
  group,
  type Html,
  hx,
  layout,
  middleware,
  problem,
  redirect,
  route,
} from "@typelang/core/server";
import { BooksTable } from "../partials/books.tsx";
import { Bench } from "../partials/demo.tsx";
import { CrashBench, HomePage, OrderBench, type Pillar } from "../partials/home.tsx";
import { Waterfall } from "../partials/timeline.tsx";
import { DEMOS } from "./demos/catalog.ts";
import { crash, CrashPlan } from "./demos/crash.tsx";
import { cardOf, restingOutput } from "./demos/pages.tsx";
import { workflow } from "./demos/workflow.tsx";
import { basics } from "./learn/basics.tsx";
import { effects } from "./learn/effects.tsx";
import { handlers } from "./learn/handlers.tsx";
import { linkTo } from "./learn/pages.tsx";
import { server } from "./learn/server.tsx";
import { subset } from "./learn/subset.tsx";
import { Listings } from "./listings.ts";
import { manualPage } from "./manual/pages.tsx";
import { observe, valueOf } from "./observe.ts";
import { order } from "./shop/order.tsx";
import { tryBoth } from "./shop/trial.ts";
import { identify } from "./visitor.ts";

const pillars = (): readonly Pillar[] => [{
  title: "An effects runtime",
  summary:
    "Programs are values that ask for state, time, HTTP or anything of your own. Errors are typed, and cancellation reaches every branch.",
  glyph: [["State", 0, 4], ["Async", 4, 10], ["Async", 4, 10, "cut"], ["Console", 10, 12]],
  href: linkTo(effects).href,
  action: "How effects work",
}, {
  title: "Typed handlers",
  summary:
    "Declare a capability in a few lines, and swap its handler for a test or a request. An app with one missing does not compile.",
  glyph: [["Own", 0, 12], ["Own", 0, 5], ["Random", 0, 8], ["Exception", 0, 8, "cut"]],
  href: linkTo(handlers).href,
  action: "Design a handler",
}, {
  title: "A small HTTP server",
  summary:
    "Typed routes, schemas, middleware and JSX on Deno.serve. Return a fragment once, and it serves htmx and whole pages alike.",
  glyph: [["Async", 0, 12], ["Console", 1.5, 10.5], ["State", 3, 9], ["Own", 4.5, 7.5]],
  href: linkTo(server).href,
  action: "Follow a request",
}, {
  title: "Lint rules",
  summary:
    "One preset finds a forgotten yield* and side effects that go around handlers. A stricter one keeps folders to a functional subset.",
  glyph: [["Console", 0, 9], ["Console", 0, 12], ["Exception", 0, 7, "cut"], ["Console", 0, 10]],
  href: linkTo(subset).href,
  action: "Read the rules",
}];

const CHECKOUT = "/checkout";

const LISTINGS = {
  checkout: { file: "routes/shop/checkout.ts" },
  route: { file: "routes/shop/order.tsx" },
  unpaid: { file: "setup/samples/unpaid_app.txt", as: "app.ts" },
  error: {
    file: "setup/samples/unpaid_error.txt",
    as: "what deno check prints, with one long type cut short",
  },
  chain: { file: "routes/demos/programs/workflow.ts", names: ["move"] },
};

/** The replies that a form without JavaScript has brought, and the step that it chose. */
type Replies = { readonly receipt?: Html; readonly books?: Html; readonly step?: string };

const page = fn(function* ({ receipt, books, step = "charge" }: Replies) {
  const listings = yield* par.all({
    checkout: Listings.read(LISTINGS.checkout),
    route: Listings.read(LISTINGS.route),
    unpaid: Listings.read(LISTINGS.unpaid),
    error: Listings.read(LISTINGS.error),
    chain: Listings.read(LISTINGS.chain),
  });
  const output = yield* restingOutput(workflow);
  const more = { href: cardOf(workflow).href, title: "See its code" };
  return (
    <HomePage
      start={manualPage.href({ name: "getting-started" })}
      learn={linkTo(basics).href}
      listings={listings}
      crash={
        <CrashBench action={CHECKOUT} step={step} demo={cardOf(crash).href}>{books}</CrashBench>
      }
      shop={<OrderBench action={order.href()}>{receipt}</OrderBench>}
      bench={<Bench form={workflow.form?.(() => undefined)} more={more}>{output}</Bench>}
      pillars={pillars()}
      demos={DEMOS.map(cardOf)}
    />
  );
});

export const home = route("GET /", () => page({}));

const crashBoth = route(`POST ${CHECKOUT}`, { body: CrashPlan }, function* ({ body, htmx }) {
  const { plain, workflow } = yield* tryBoth(body);
  const books = <BooksTable plain={plain} workflow={workflow} />;
  return htmx.partial ? books : yield* page({ books, step: body.crash });
});

/** Sends what the route did along with its reply, so the route itself is as the page shows it. */
const showWork = middleware(function* (_, next) {
  const run = yield* observe(next, 0);
  const { steps, durationMs } = run.timeline;
  const content = <Waterfall steps={steps} durationMs={durationMs} />;
  return hx(valueOf(run) ?? problem(500), { updates: [{ target: "#work", content }] });
});

export const homeRoutes = group("", [identify], [
  home,
  crashBoth,
  route(`GET ${CHECKOUT}`, () => redirect(home.href())),
  group("", [layout(({ content }) => page({ receipt: content })), showWork], [order]),
  route("GET /order", () => redirect(home.href())),
]);
