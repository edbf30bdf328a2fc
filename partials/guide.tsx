import type { Child, Html } from "@typelang/core/server";
import { Heading, type Link, Pager } from "./links.tsx";
import { Code, type Listing } from "./listing.tsx";

type SectionView = {
  readonly id: string;
  readonly title: string;
  readonly prose: Html;
  readonly listing?: Listing;
  readonly yields?: string;
  readonly after?: Html;
  readonly demo?: Link;
};

const Section = ({ id, title, prose, listing, yields, after, demo }: SectionView) => (
  <section class="prose" id={id}>
    <h2>{title}</h2>
    {prose}
    {listing && <Code listing={listing} yields={yields} />}
    {after}
    {demo && (
      <p>
        <a class="more" href={demo.href}>Try it: {demo.title}</a>
      </p>
    )}
  </section>
);

/** Styles a sample's plain markup, so that the sample needs no classes of this site's. */
export const Playground = ({ children }: { children: Child }) => (
  <div class="bench playground">
    <header>
      <p class="eyebrow">Try the code above</p>
    </header>
    <div class="pane">{children}</div>
  </div>
);

const Contents = ({ sections }: { sections: readonly SectionView[] }) => (
  <ul class="contents">
    {sections.map(({ id, title }) => (
      <li>
        <a href={`#${id}`}>{title}</a>
      </li>
    ))}
  </ul>
);

export const GuidePage = ({ guides, index, lede, manual, sections }: {
  guides: readonly Link[];
  index: number;
  lede: string;
  manual: string;
  sections: readonly SectionView[];
}) => (
  <div class="wrap guide">
    <nav aria-label="Guides">
      <p class="eyebrow">Guides</p>
      <ul class="guides">
        {guides.map(({ href, title }, at) => (
          <li>
            <a href={href} aria-current={at === index ? "page" : undefined}>{title}</a>
            {at === index && <Contents sections={sections} />}
          </li>
        ))}
      </ul>
    </nav>
    <article>
      <Heading eyebrow={`Guide ${index + 1} of ${guides.length}`} title={guides[index].title}>
        <p class="lede">{lede}</p>
      </Heading>
      {sections.map(Section)}
      <section>
        <a class="more" href={manual}>Read on in the manual</a>
      </section>
      <Pager links={guides} index={index} />
    </article>
  </div>
);
