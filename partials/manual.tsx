import type { Child, Html } from "@typelang/core/server";
import { Heading, type Link, Pager } from "./links.tsx";
import { withCode } from "./table.tsx";

/** A group of pages. In a summary, text between backticks is code. */
export type Chapter = {
  readonly title: string;
  readonly entries: readonly (Link & { readonly summary: string })[];
};

export type Document = Link & {
  /** The id of its first heading. */
  readonly id: string;
  readonly body: Html;
  readonly outline: readonly Link[];
};

/** A section that a search found. The odd parts of its excerpt are the words that matched. */
export type Hit = Link & { readonly page: string; readonly excerpt: readonly string[] };

export type Search = {
  readonly action: string;
  readonly query: string;
  readonly maxLength: number;
};

type Around = { readonly chapters: readonly Chapter[]; readonly search: Search };

/** With JavaScript, hits drop down as you type. Enter opens a page of them either way. */
const SearchBox = ({ action, query, maxLength }: Search) => (
  <form class="search field" role="search" action={action}>
    <input
      type="search"
      name="q"
      value={query}
      maxlength={maxLength}
      aria-label="Search the manual"
      placeholder="Search the manual"
      autocomplete="off"
      hx-get={action}
      hx-trigger="input delay:150ms"
      hx-sync="this:replace"
      hx-target="#found"
    />
    <div id="found"></div>
  </form>
);

export const Hits = ({ query, hits }: { query: string; hits: readonly Hit[] }) => (
  <>
    <p class="hint" role="status">
      {hits.length === 0 ? `Nothing matches “${query}”.` : `Best matches for “${query}”`}
    </p>
    <ul class="hits">
      {hits.map(({ href, title, page, excerpt }) => (
        <li>
          <a href={href}>
            <b>{title}</b> {page !== title && <span class="eyebrow">{page}</span>}
            <span class="hint">
              {excerpt.map((part, index) => index % 2 === 0 ? part : <mark>{part}</mark>)}
            </span>
          </a>
        </li>
      ))}
    </ul>
  </>
);

const Links = ({ links, current }: { links: readonly Link[]; current?: string }) => (
  <ul class="links">
    {links.map(({ href, title }) => (
      <li>
        <a href={href} aria-current={href === current ? "page" : undefined}>{title}</a>
      </li>
    ))}
  </ul>
);

/** Folded on a narrow screen and open on a wide one, with no script. The style shows one copy. */
const Menu = ({ name, title, children }: { name: string; title: string; children: Child }) => (
  <nav class={name} aria-label={title}>
    <details>
      <summary>{title}</summary>
      {children}
    </details>
    <div class="unfolded">{children}</div>
  </nav>
);

const Frame = ({ chapters, search, page, children }: Around & {
  page?: Document;
  children: Child;
}) => (
  <div class="wrap manual">
    <div class="sidebar">
      <SearchBox {...search} />
      <Menu name="chapters" title="All pages">
        {chapters.map(({ title, entries }) => (
          <>
            <p class="eyebrow">{title}</p>
            <Links links={entries} current={page?.href} />
          </>
        ))}
      </Menu>
    </div>
    {page && page.outline.length > 0 && (
      <Menu name="outline" title="On this page">
        <p class="eyebrow">On this page</p>
        <Links links={page.outline} />
      </Menu>
    )}
    <article>{children}</article>
  </div>
);

export const ManualPage = ({ page, ...around }: Around & { page: Document }) => {
  const isThis = ({ href }: Link) => href === page.href;
  const links = around.chapters.flatMap(({ entries }) => entries);
  const chapter = around.chapters.find(({ entries }) => entries.some(isThis));
  return (
    <Frame {...around} page={page}>
      <div id={page.id}>
        <Heading eyebrow={chapter?.title} title={page.title} />
      </div>
      <div class="prose written">{page.body}</div>
      <Pager links={links} index={links.findIndex(isThis)} />
    </Frame>
  );
};

export const SearchPage = ({ children, ...around }: Around & { children: Child }) => (
  <Frame {...around}>
    <Heading eyebrow="Manual" title="Search" />
    {children || <p class="hint">Type a word or the name of an export into the search box.</p>}
  </Frame>
);

export const ContentsPage = ({ chapters, search }: Around) => (
  <div class="wrap">
    <Heading eyebrow="Manual" title="Look something up">
      <p class="lede">
        One topic to a page, with the code first. Tests compile or run every sample.
      </p>
      <SearchBox {...search} />
    </Heading>
    <div class="shelves">
      {chapters.map(({ title, entries }) => (
        <section>
          <h2>{title}</h2>
          <ul class="entries">
            {entries.map(({ href, title, summary }) => (
              <li>
                <a href={href}>{title}</a>
                <p class="hint">{withCode(summary)}</p>
              </li>
            ))}
          </ul>
        </section>
      ))}
    </div>
  </div>
);
