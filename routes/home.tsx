import { gen } from "@typelang/core";
import { route } from "@typelang/core/server";
import { Bench } from "../partials/demo.tsx";
import { HomePage, type Pillar } from "../partials/home.tsx";
import { comparison } from "./comparison/pages.tsx";
import { DEMOS } from "./demos/catalog.ts";
import { cardOf, restingOutput } from "./demos/pages.tsx";
import { workflow } from "./demos/workflow.tsx";
import { basics } from "./learn/basics.tsx";
import { effects } from "./learn/effects.tsx";
import { handlers } from "./learn/handlers.tsx";
import { linkTo } from "./learn/pages.tsx";
import { server } from "./learn/server.tsx";
import { subset } from "./learn/subset.tsx";
import { Listings } from "./listings.ts";
import { roll } from "./roll.tsx";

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
  title: "A functional subset",
  summary:
    "A lint plugin keeps the folders you choose free of mutation and of side effects that go around handlers. This site's routes pass it.",
  glyph: [["Console", 0, 9], ["Console", 0, 12], ["Exception", 0, 7, "cut"], ["Console", 0, 10]],
  href: linkTo(subset).href,
  action: "Read the rules",
}];

export const home = route("GET /", () =>
  gen(function* () {
    const listing = yield* Listings.read({ file: "routes/roll.tsx" });
    const output = yield* restingOutput(workflow);
    const more = { href: cardOf(workflow).href, title: "See its code" };
    return (
      <HomePage
        learn={linkTo(basics).href}
        compare={comparison.href()}
        route={listing}
        roll={roll.href({ name: "Ada" })}
        bench={<Bench form={workflow.form?.(() => undefined)} more={more}>{output}</Bench>}
        pillars={pillars()}
        demos={DEMOS.map(cardOf)}
      />
    );
  }));
