/** Markup that changes another part of the page, in the form that each htmx understands. */
import { renderChild } from "../html/children.ts";
import { escapeText } from "../html/escape.ts";
import type { Child } from "../html/html.ts";
import type { SwapStyle } from "../html/htmx_attributes.ts";

/** @internal */
export interface Update {
  /** A CSS selector for the elements to change. */
  readonly target: string;
  /** The default is `innerHTML`. */
  readonly swap?: SwapStyle;
  /** What goes there. `delete` needs none, and `outerHTML` under htmx 2 takes one element. */
  readonly content?: Child;
}

/** For htmx 4. */
export function asPartial({ target, swap = "innerHTML", content }: Update): string {
  const attributes = `hx-target="${escapeText(target)}" hx-swap="${escapeText(swap)}"`;
  return `<hx-partial ${attributes}>${renderChild(content)}</hx-partial>`;
}

/** The HTML parser drops these elements unless they are inside the right parent. */
const PARENTS = new Map<string | undefined, string>([
  ["tr", "tbody"],
  ["col", "colgroup"],
  ...["td", "th"].map((tag) => [tag, "tr"] as const),
  ...["caption", "colgroup", "tbody", "tfoot", "thead"].map((tag) => [tag, "table"] as const),
]);

/** For htmx 2, which swaps in the marked element for `outerHTML`, and otherwise its children. */
export function asOutOfBand({ target, swap = "innerHTML", content }: Update): string {
  const markup = renderChild(content);
  const mark = ` hx-swap-oob="${escapeText(`${swap}:${target}`)}"`;
  const [open, tag] = /^\s*<([a-z][^\s>/]*)/i.exec(markup) ?? [];
  if (swap === "outerHTML" && open !== undefined) {
    return `<template>${open}${mark}${markup.slice(open.length)}</template>`;
  }
  const parent = PARENTS.get(tag?.toLowerCase()) ?? "div";
  return `<template><${parent}${mark}>${markup}</${parent}></template>`;
}
