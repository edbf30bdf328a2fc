/** Markdown to the site's own markup. The library parses, and JSX does all the escaping. */
import type { Child } from "@typelang/core/server";
import { lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { Code } from "../../partials/listing.tsx";
import type { Document } from "../../partials/manual.tsx";
import { highlight } from "../highlight.ts";
import type { Section } from "./search.ts";

export interface Rendered {
  readonly document: Document;
  readonly sections: readonly Section[];
}

export interface Place {
  /** The page's own address. */
  readonly href: string;
  /** The address on the site of a relative link, or undefined for a file that it does not serve. */
  locate(target: string): string | undefined;
  /** The anchor of a heading. */
  readonly slug?: (heading: string) => string;
}

/** As GitHub makes anchors, so that one link works there and here. */
const githubSlug = (heading: string) =>
  heading.toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', nbsp: "\u00a0" }));

const decoded = (text: string) =>
  text.replace(
    /&(?:#(\d{1,5})|(\w+));/g,
    (all, code, name) => code ? String.fromCodePoint(+code) : ENTITIES.get(name) ?? all,
  );

/** The words of a token, without its markup. */
function wordsOf(any: Token): string {
  const token = any as MarkedToken;
  if (token.type === "list") return token.items.map(wordsOf).join(" ");
  if (token.type === "table") {
    return token.rows.flat().map(({ tokens }) => tokens.map(wordsOf).join("")).join(" · ");
  }
  if ("tokens" in token && token.tokens) return token.tokens.map(wordsOf).join("");
  return "text" in token ? token.text : " ";
}

const CAPTIONS = new Map(Object.entries({ sh: "terminal", "": "text" }));

function viewer(place: Place, ids: ReadonlyMap<Token, string>) {
  const all = (tokens: readonly Token[] = []): Child => tokens.map(one);
  const address = (target: string) =>
    /^(?:https?:|mailto:|#)/.test(target) ? target : place.locate(target);

  const table = ({ header, rows }: Tokens.Table) => (
    <div class="table" tabindex={0}>
      <table>
        <thead>
          <tr>
            {header.map(({ text, tokens }) => text ? <th>{all(tokens)}</th> : <td></td>)}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => <tr>{row.map(({ tokens }) => <td>{all(tokens)}</td>)}</tr>)}
        </tbody>
      </table>
    </div>
  );

  function one(any: Token): Child {
    const token = any as MarkedToken;
    switch (token.type) {
      case "heading": {
        const Tag = (["h2", "h3", "h4"] as const)[Math.min(Math.max(token.depth - 2, 0), 2)];
        const id = ids.get(token);
        return (
          <Tag id={id}>
            {all(token.tokens)}
            {id && <a class="anchor" href={`#${id}`} aria-label={`Link to ${wordsOf(token)}`}></a>}
          </Tag>
        );
      }
      case "code": {
        if (token.lang === "ts signature") return <pre class="signature">{token.text}</pre>;
        const language = token.lang?.split(" ")[0].toLowerCase() ?? "";
        const file = CAPTIONS.get(language) ?? language;
        return <Code listing={{ file, tokens: highlight(token.text, language) }} />;
      }
      case "list": {
        const items = token.items.map((item) => <li>{all(item.tokens)}</li>);
        return token.ordered ? <ol start={token.start || 1}>{items}</ol> : <ul>{items}</ul>;
      }
      case "link": {
        const href = address(token.href);
        return href === undefined ? all(token.tokens) : <a href={href}>{all(token.tokens)}</a>;
      }
      case "image": {
        const src = address(token.href);
        return src === undefined ? token.text : <img src={src} alt={token.text} />;
      }
      case "table":
        return table(token);
      case "paragraph":
        return <p>{all(token.tokens)}</p>;
      case "blockquote":
        return <blockquote class="notice">{all(token.tokens)}</blockquote>;
      case "strong":
        return <strong>{all(token.tokens)}</strong>;
      case "em":
        return <em>{all(token.tokens)}</em>;
      case "del":
        return <del>{all(token.tokens)}</del>;
      case "codespan":
        return <code>{token.text}</code>;
      case "br":
        return <br />;
      case "hr":
        return <hr />;
      case "text":
        return token.tokens ? all(token.tokens) : decoded(token.text);
      case "html":
        return token.text.startsWith("<!--") ? "" : token.text;
      case "escape":
        return token.text;
      default:
        return "";
    }
  }
  return all;
}

export function render(markdown: string, place: Place): Rendered {
  const tokens = lexer(markdown);
  const ids = new Map<Token, string>();
  const taken = new Set<string>();
  const parts: { heading: Tokens.Heading; id: string; tokens: Token[] }[] = [];
  for (const token of tokens) {
    if (token.type !== "heading") {
      parts.at(-1)?.tokens.push(token);
      continue;
    }
    const slug = (place.slug ?? githubSlug)(wordsOf(token));
    let id = slug;
    for (let repeat = 1; taken.has(id); repeat++) id = `${slug}-${repeat}`;
    taken.add(id);
    ids.set(token, id);
    parts.push({ heading: token as Tokens.Heading, id, tokens: [] });
  }
  const [first] = parts;
  if (first?.heading.depth !== 1) throw new Error(`Cannot show ${place.href}: it has no title`);

  const title = wordsOf(first.heading);
  const words = (tokens: readonly Token[], code: boolean) =>
    tokens.filter(({ type }) => (type === "code") === code).map(wordsOf).join(" ")
      .replace(/\s+/g, " ").trim();
  return {
    document: {
      href: place.href,
      title,
      id: first.id,
      body: <>{viewer(place, ids)(tokens.filter((token) => token !== first.heading))}</>,
      outline: parts.filter(({ heading }) => heading.depth === 2)
        .map(({ heading, id }) => ({ href: `#${id}`, title: wordsOf(heading) })),
    },
    sections: parts.map((part) => ({
      href: part === first ? place.href : `${place.href}#${part.id}`,
      page: title,
      title: wordsOf(part.heading),
      prose: words(part.tokens, false),
      code: words(part.tokens, true),
    })),
  };
}
