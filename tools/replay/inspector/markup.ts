/** HTML without JSX, whose settings belong to whoever compiles the app. */
import { renderChild } from "../../../server/html/children.ts";
import { type Child, Html } from "../../../server/html/html.ts";

/** A template whose values are escaped as JSX's children are. Attributes must be in double quotes. */
export function markup(strings: TemplateStringsArray, ...values: Child[]): Html {
  return new Html(strings.reduce((all, next, at) => all + renderChild(values[at - 1]) + next));
}

/** The attributes of a link that htmx follows in place, and a browser without it as any other. */
export function goTo(href: string): Html {
  return markup`href="${href}" hx-get="${href}" hx-target="#inspector" hx-swap="outerHTML"
    hx-push-url="true"`;
}

export function statusBadge(status: number): Html {
  const tone = status >= 500 ? "bad" : status >= 400 ? "plain" : "good";
  return markup`<span class="inspector-status inspector-${tone}">${status}</span>`;
}

/** In percent: what took no time must still be seen. */
const THINNEST = 1.5;

/** A stretch of the time from 0 to `total`. It is SVG, whose positions need no style attribute. */
export function bar(start: number, end: number, total: number): Html {
  const percent = (time: number) => time / (total || 1) * 100;
  const width = Math.max(THINNEST, percent(end - start));
  const left = Math.min(100 - width, percent(start));
  return markup`<svg aria-hidden="true" height="8" width="100%"><rect x="${left.toFixed(2)}%"
        width="${width.toFixed(2)}%" height="8" rx="2"/></svg>`;
}
