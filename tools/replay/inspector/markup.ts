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
