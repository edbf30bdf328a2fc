import { Exception, gen, par, seq } from "@typelang/core";
import { group, type Html, html, layout, redirect, route } from "@typelang/core/server";
import { ComparisonPage, type Versus } from "../../partials/comparison.tsx";
import { Report } from "../../partials/report.tsx";
import { Listings } from "../listings.ts";
import { observe } from "../observe.ts";
import { type Pair, PAIRS } from "./pairs.ts";

const read = ({ code, ...points }: Pair["plain"]) =>
  seq().let(() => Listings.read(code)).return((listing) => ({ listing, ...points }));

const actionOf = ({ id }: Pair): string => runPair.href({ id });

const page = (ran?: { readonly id: string | undefined; readonly output: Html }) =>
  seq()
    .let(() =>
      par.map(PAIRS, (pair) =>
        seq()
          .let(() => par.all({ plain: read(pair.plain), typelang: read(pair.typelang) }))
          .return((sides): Versus => ({
            ...sides,
            id: pair.id,
            title: pair.title,
            action: actionOf(pair),
            output: ran?.id === pair.id && ran.output,
          })))
    )
    .return((pairs) => <ComparisonPage pairs={pairs} />);

export const comparison = route(
  "GET /comparison",
  () => seq().let(() => page()).return((content) => html(content, { title: "Comparison" })),
);

const runPair = route("POST /comparison/:id/run", ({ params }) =>
  gen(function* () {
    const pair = PAIRS.find(({ id }) => id === params.id) ??
      (yield* Exception.fail({ tag: "NotFound" }));
    return <Report run={yield* observe(pair.program, 0)} handlers={pair.handlers} />;
  }));

const inPlace = layout(({ content, context: { params: { id } } }) =>
  PAIRS.some((pair) => pair.id === id) ? page({ id, output: content }) : content
);

export const comparisonRoutes = [
  comparison,
  group("", [inPlace], [runPair]),
  route("GET /comparison/:id/run", () => redirect(comparison.href())),
];
