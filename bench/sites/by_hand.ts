/** Pages and checks for the sites whose framework has no templates or middleware of its own. */
import type { Fortune } from "./data.ts";

const ENTITIES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};
const escape = (text: string) => text.replace(/[&<>"']/g, (character) => ENTITIES[character]);

export const HTML = "text/html;charset=UTF-8";

const page = (title: string, content: string) =>
  `<!doctype html><html><head><title>${title}</title></head><body>${content}</body></html>`;

export function tasksPage(tasks: readonly { id: number; title: string }[]): string {
  const items = tasks.map(({ id, title }) => `<li id="t${id}">${escape(title)}</li>`);
  return page("Tasks", `<ul>${items.join("")}</ul>`);
}

export function fortunesPage(fortunes: readonly Fortune[]): string {
  const rows = fortunes.map(({ id, message }) =>
    `<tr><td>${id}</td><td>${escape(message)}</td></tr>`
  );
  return page("Fortunes", `<table><tr><th>id</th><th>message</th></tr>${rows.join("")}</table>`);
}

export function isCrossSite({ method, headers }: Request): boolean {
  return method !== "GET" && method !== "HEAD" && headers.get("sec-fetch-site") !== "same-origin";
}

export function logRequest({ method, url }: Request, status: unknown, start: number): void {
  console.log(`${method} ${url} ${status} ${Date.now() - start} ms`);
}
