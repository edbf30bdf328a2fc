import { Exception, gen, par } from "@typelang/core";
import { group, html, layout, redirect, route } from "@typelang/core/server";
import { Apart } from "../../partials/demo.tsx";
import { GuidePage, Playground } from "../../partials/guide.tsx";
import type { Link } from "../../partials/links.tsx";
import { show } from "../../partials/show.ts";
import { cardOf } from "../demos/pages.tsx";
import { Listings } from "../listings.ts";
import { manualPage } from "../manual/pages.tsx";
import { basics } from "./basics.tsx";
import { effects } from "./effects.tsx";
import type { Guide, Section } from "./guide.ts";
import { handlers } from "./handlers.tsx";
import { htmx, playgroundRoutes } from "./htmx.tsx";
import { server } from "./server.tsx";
import { subset } from "./subset.tsx";

export const GUIDES: readonly Guide[] = [basics, effects, handlers, server, htmx, subset];

export const linkTo = ({ id, title }: Guide): Link => ({ href: guidePage.href({ id }), title });

const prepare = ({ code, example, demo, ...words }: Section) =>
  gen(function* () {
    const listing = code && (yield* Listings.read(code));
    const yields = example && show(yield* example, 84);
    return { ...words, listing, yields, demo: demo && cardOf(demo) };
  });

const guidePage = route("GET /learn/:id", ({ params }) =>
  gen(function* () {
    const guide = GUIDES.find(({ id }) => id === params.id) ??
      (yield* Exception.fail({ tag: "NotFound" }));
    const sections = yield* par.map(guide.sections, prepare);
    return html(
      <GuidePage
        guides={GUIDES.map(linkTo)}
        index={GUIDES.indexOf(guide)}
        lede={guide.lede}
        manual={manualPage.href({ name: guide.manual })}
        sections={sections}
      />,
      { title: guide.title },
    );
  }));

/** Without JavaScript, a form in the htmx guide leads to a page of its own. */
const apart = layout(({ content }) => (
  <Apart back={linkTo(htmx)} titled={false}>
    <Playground>{content}</Playground>
  </Apart>
));

export const guideRoutes = [
  guidePage,
  group("", [apart], playgroundRoutes),
  route("GET /learn", () => redirect(linkTo(basics).href)),
];
