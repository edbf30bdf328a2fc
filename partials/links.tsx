import type { Child } from "@typelang/core/server";
import { type Bar, Glyph } from "./glyph.tsx";

export type Link = { readonly href: string; readonly title: string };

export type Card = Link & { readonly summary: string; readonly glyph: readonly Bar[] };

/** Lets a name such as `@typelang/core/server` wrap after a slash. */
const breakable = (title: string) =>
  title.split(/(?<=\/)/).map((part, index) =>
    index === 0 ? part : (
      <>
        <wbr />
        {part}
      </>
    )
  );

export const Heading = (props: { eyebrow: Child; title: string; children?: Child }) => (
  <header class="heading">
    <p class="eyebrow">{props.eyebrow}</p>
    <h1>{breakable(props.title)}</h1>
    {props.children}
  </header>
);

export const Cards = ({ cards, Title }: { cards: readonly Card[]; Title: "h2" | "h3" }) => (
  <ul class="cards">
    {cards.map(({ href, title, summary, glyph }) => (
      <li>
        <Glyph bars={glyph} />
        <Title>
          <a href={href}>{title}</a>
        </Title>
        <p class="hint">{summary}</p>
      </li>
    ))}
  </ul>
);

const Neighbour = ({ rel, label, link }: { rel: string; label: string; link: Link }) => (
  <a rel={rel} href={link.href}>
    <span class="eyebrow">{label}</span>
    <span>{breakable(link.title)}</span>
  </a>
);

/** Links to the pages before and after the one at `index`. */
export const Pager = ({ links, index }: { links: readonly Link[]; index: number }) => (
  <nav class="pager" aria-label="Previous and next">
    {index > 0 && <Neighbour rel="prev" label="Previous" link={links[index - 1]} />}
    {index < links.length - 1 && <Neighbour rel="next" label="Next" link={links[index + 1]} />}
  </nav>
);
