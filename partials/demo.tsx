import type { Child, Html } from "@typelang/core/server";
import { Heading, type Link, Pager } from "./links.tsx";
import { Code, type Listing } from "./listing.tsx";

export const Bench = ({ form, more, children }: { form: Child; more?: Link; children: Child }) => (
  <section class="bench" aria-label="Live demo">
    <header>
      <p class="eyebrow">Runs on the server</p>
      {more && <a class="more" href={more.href}>{more.title}</a>}
    </header>
    {form}
    <div class="output" id="output" aria-live="polite">{children}</div>
  </section>
);

export const DemoPage = ({ all, demos, index, lede, bench, listings, notes }: {
  all: Link;
  demos: readonly Link[];
  index: number;
  lede: string;
  bench: Html;
  listings: readonly Listing[];
  notes: Html;
}) => (
  <div class="wrap">
    <Heading
      title={demos[index].title}
      eyebrow={
        <>
          <a href={all.href}>{all.title}</a> · {index + 1} of {demos.length}
        </>
      }
    >
      <p class="lede">{lede}</p>
    </Heading>
    <div class="demo pair">
      <div class="column">
        {bench}
        <div class="prose">
          <h2 class="eyebrow">Things to try</h2>
          {notes}
        </div>
      </div>
      <div class="column">
        <h2 class="unseen">The code that runs</h2>
        {listings.map((listing) => <Code listing={listing} />)}
      </div>
    </div>
    <Pager links={demos} index={index} />
  </div>
);

export const Apart = ({ back, titled, children }: {
  back: Link;
  titled: boolean;
  children: Child;
}) => (
  <div class="wrap apart">
    <p class="eyebrow">
      <a href={back.href}>Back to the demo</a>
    </p>
    {!titled && <h1>{back.title}</h1>}
    {children}
  </div>
);
