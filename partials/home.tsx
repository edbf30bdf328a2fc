import type { Child, Html } from "@typelang/core/server";
import { SwapDiagram } from "./diagrams.tsx";
import { Choices, Control, type Field } from "./form.tsx";
import { Glyph } from "./glyph.tsx";
import { type Card, Cards } from "./links.tsx";
import { Code, type Listing } from "./listing.tsx";

export type Pillar = Card & { readonly action: string };

const COMMANDS: Listing = {
  file: "terminal, in a clone of typelang",
  tokens: [{ kind: "plain", text: "deno task init ../shop\ncd ../shop\ndeno task dev" }],
};

/** Crashes the checkout that stands beside it. `children` are the books, if it has run. */
export const CrashBench = ({ action, step, demo, children }: {
  action: string;
  step: string;
  demo: string;
  children?: Child;
}) => (
  <section class="bench" aria-label="Crash the checkout">
    <form class="controls inline" method="post" action={action} hx-post={action} hx-target="#books">
      <Choices name="crash" title="Crash the checkout at" options={STEPS} value={step} />
      <button type="submit" class="button run">Crash it</button>
    </form>
    <div class="output" aria-live="polite">
      <div id="books">{children}</div>
      <p class="pane hint">
        Runs it beside the same steps in plain code. <a href={demo}>See both in the demo</a>.
      </p>
    </div>
  </section>
);

const STEPS = ["hold", "charge", "ticket"];

/** Posts to the route that stands beside it. `children` are its reply, if there is one. */
export const OrderBench = ({ action, children }: { action: string; children?: Child }) => (
  <section class="bench" aria-label="Try the route">
    <form
      class="controls inline"
      method="post"
      action={action}
      hx-post={action}
      hx-target="#receipt"
    >
      <Control
        name="mugs"
        field={MUGS}
        sent={() =>
          undefined}
      />
      <button type="submit" class="button run">Order</button>
    </form>
    <div class="output" aria-live="polite">
      <div class="pane" id="receipt">
        {children ?? <p class="hint">Posts to {action}. No money moves.</p>}
      </div>
      <div id="work"></div>
    </div>
  </section>
);

const MUGS: Field = { title: "Mugs (5 in stock)", type: "integer", default: 2, minimum: 1 };

/** Picks out the words of the compiler's output that name the mistake. */
const markedError = ({ file, tokens }: Listing): Listing => ({
  file,
  tokens: tokens.flatMap(({ text }) => text.split(/(?<=Property '")([^"]+)/))
    .map((text, index) => ({ kind: index % 2 === 0 ? "plain" : "culprit", text })),
});

const Pillar = ({ title, summary, glyph, href, action }: Pillar) => (
  <li>
    <Glyph bars={glyph} />
    <h3>{title}</h3>
    <p>{summary}</p>
    <a class="more" href={href}>{action}</a>
  </li>
);

export const HomePage = ({ start, learn, listings, crash, shop, bench, pillars, demos }: {
  start: string;
  learn: string;
  listings: Readonly<Record<"checkout" | "route" | "unpaid" | "error" | "chain", Listing>>;
  crash: Html;
  shop: Html;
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
          typelang is an HTTP framework for Deno, made for htmx and with no dependencies. A route
          describes its work, so the compiler knows what it needs and how it fails. A workflow goes
          on after a crash.
        </p>
        <div class="actions">
          <a class="button" href={start}>Get started</a>
          <a class="button quiet" href={learn}>Learn the basics</a>
        </div>
      </div>
      <div class="specimen">
        {crash}
        <Code listing={listings.checkout} />
      </div>
      <div class="prose start">
        <Code listing={COMMANDS} />
        <p class="hint">
          That writes a small app with a form, a database and tests, and serves it. With only Node,
          put <code>npx -y</code> before <code>deno</code>.
        </p>
      </div>
    </div>

    <section class="band">
      <header>
        <p class="eyebrow">A route</p>
        <h2>Each step is one that you can watch</h2>
        <p class="lede">
          This route reserves mugs, takes a payment and replies with HTML. Place an order, and its
          timeline comes back with the receipt.
        </p>
      </header>
      <div class="pair">
        <Code listing={listings.route} />
        {shop}
      </div>
    </section>

    <section class="band">
      <header>
        <p class="eyebrow">The compiler checks</p>
        <h2>Forget a handler, and it does not compile</h2>
        <p class="lede">
          Nobody wrote down that the route above takes payments. Its type says so, and an app that
          cannot answer is refused by name. So is one with no reply for an error.
        </p>
      </header>
      <div class="pair refusal">
        <Code listing={listings.unpaid} />
        <Code listing={markedError(listings.error)} />
      </div>
    </section>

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
        <p class="eyebrow">Two ways to write it</p>
        <h2>A generator, or a chain of steps</h2>
        <p class="lede">
          <code>seq()</code>{" "}
          builds the same kind of program from expressions alone, and each style can call the other.
          This one moves your release on by a stage.
        </p>
      </header>
      <div class="pair">
        <Code listing={listings.chain} />
        {bench}
      </div>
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
  </div>
);
