import { defer, Exception, gen, par, pipe, Random, seq } from "@typelang/core";
import {
  type Context,
  group,
  type Html,
  html,
  layout,
  redirect,
  route,
} from "@typelang/core/server";
import { Apart, Bench, DemoPage } from "../../partials/demo.tsx";
import type { Sent } from "../../partials/form.tsx";
import { type Card, Cards, Heading } from "../../partials/links.tsx";
import { Waiting } from "../../partials/report.tsx";
import { Listings } from "../listings.ts";
import { identify } from "../visitor.ts";
import { demoAt, DEMOS } from "./catalog.ts";
import type { Demo } from "./demo.tsx";

export const cardOf = ({ id, title, summary, glyph }: Demo): Card => ({
  href: demoPage.href({ id }),
  title,
  summary,
  glyph,
});

export const restingOutput = (demo: Demo) => defer(() => demo.resting ?? <Waiting />);

export const demoIndex = route("GET /demos", () =>
  html(
    <div class="wrap">
      <Heading eyebrow="Demos" title="Programs you can run">
        <p class="lede">
          Each one runs its real program on the server, and shows the result, the console, the
          state, the handlers and a timeline of its operations.
        </p>
      </Heading>
      <Cards cards={DEMOS.map(cardOf)} Title="h2" />
    </div>,
    { title: "Demos" },
  ));

const demoPage = route("GET /demos/:id", ({ path }) => {
  const demo = demoAt(path);
  return demo ? restingOutput(demo) : Exception.fail({ tag: "NotFound" });
});

/** Where a form without JavaScript leaves the browser, and so what a bookmark may hold. */
const reopen = ({ id }: Demo) =>
  route(`GET /demos/${id}/run`, () => redirect(demoPage.href({ id })));

/** What was in the form or the address, so that a whole page shows it again. Each has a new `tab`. */
const sentWith = ({ body, query }: Context) =>
  seq()
    .let("tab", () => Random.uuid())
    .then(() => pipe(body.form(), Exception.catchAll(() => query)))
    .return((form, { tab }): Sent => (name) => {
      const value = name === "tab" ? tab : form.get(name) ?? query.get(name);
      return typeof value === "string" ? value.slice(0, 80) : undefined;
    });

const around = (demo: Demo, output: Html, context: Context) =>
  gen(function* () {
    const sent = yield* sentWith(context);
    const listings = yield* par.map(demo.code, Listings.read);
    return (
      <DemoPage
        all={{ href: demoIndex.href(), title: "Demos" }}
        demos={DEMOS.map(cardOf)}
        index={DEMOS.indexOf(demo)}
        lede={demo.summary}
        bench={<Bench form={demo.form?.(sent)}>{output}</Bench>}
        listings={listings}
        notes={demo.notes}
      />
    );
  });

const demoLayout = layout(({ content, context }) => {
  const demo = demoAt(context.path);
  return demo ? around(demo, content, context) : content;
});

const apartLayout = layout(({ content, title, context }) => {
  const demo = demoAt(context.path);
  return demo ? <Apart back={cardOf(demo)} titled={title !== undefined}>{content}</Apart> : content;
});

export const demoRoutes = group("", [identify], [
  group("", [demoLayout], [
    demoPage,
    ...DEMOS.map(reopen),
    ...DEMOS.flatMap(({ routes }) => routes),
  ]),
  group("", [apartLayout], DEMOS.flatMap(({ apart = [] }) => apart)),
]);
