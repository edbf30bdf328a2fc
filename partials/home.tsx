import type { Html } from "@typelang/core/server";
import { SwapDiagram } from "./diagrams.tsx";
import { Glyph } from "./glyph.tsx";
import { type Card, Cards } from "./links.tsx";
import { Code, type Listing } from "./listing.tsx";

export type Pillar = Card & { readonly action: string };

const COMMANDS: Listing = {
  file: "terminal",
  tokens: [
    { kind: "plain", text: "deno task dev         " },
    { kind: "comment", text: "# with Deno\n" },
    { kind: "plain", text: "npx -y deno task dev  " },
    { kind: "comment", text: "# with only Node" },
  ],
};

const Pillar = ({ title, summary, glyph, href, action }: Pillar) => (
  <li>
    <Glyph bars={glyph} />
    <h3>{title}</h3>
    <p>{summary}</p>
    <a class="more" href={href}>{action}</a>
  </li>
);

export const HomePage = ({ learn, compare, route, roll, bench, pillars, demos }: {
  learn: string;
  compare: string;
  route: Listing;
  roll: string;
  bench: Html;
  pillars: readonly Pillar[];
  demos: readonly Card[];
}) => (
  <div class="wrap">
    <div class="hero">
      <div class="pitch">
        <h1>
          Every side effect, <em>in the type.</em>
        </h1>
        <p class="lede">
          typelang is an HTTP framework for Deno, with htmx built in and no dependencies. A route
          describes its work, so the compiler knows what it needs and how it fails.
        </p>
        <div class="actions">
          <a class="button" href={learn}>Learn the basics</a>
          <a class="button quiet" href={compare}>Compare</a>
        </div>
      </div>
      {bench}
      <div class="prose">
        <Code listing={route} />
        <p class="hint">
          That route is part of this site: <a href={roll}>open {roll}</a>.
        </p>
      </div>
    </div>

    <section class="band">
      <header>
        <p class="eyebrow">The one idea</p>
        <h2>A route asks. A handler answers.</h2>
        <p class="lede">
          Nothing in a route reaches the network, the clock or the database by itself. Change who
          answers, and the same code serves, is tested or is replayed.
        </p>
      </header>
      <SwapDiagram />
    </section>

    <section class="band">
      <header>
        <p class="eyebrow">What is in it</p>
        <h2>Four parts, each with a guide</h2>
      </header>
      <ul class="pillars">{pillars.map(Pillar)}</ul>
    </section>

    <section class="band">
      <header>
        <p class="eyebrow">Demos</p>
        <h2>Change the input, and watch it run</h2>
      </header>
      <Cards cards={demos} Title="h3" />
    </section>

    <section class="band pair start">
      <header>
        <p class="eyebrow">Start</p>
        <h2>Run it yourself</h2>
        <p class="lede">
          In a checkout of the repository, one command serves this site, and restarts as you edit.
          For an app of your own, follow <code>docs/getting-started.md</code>.
        </p>
      </header>
      <Code listing={COMMANDS} />
    </section>
  </div>
);
