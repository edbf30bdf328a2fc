import { Instruction } from "../../runtime/kernel.ts";
import { Secret } from "../../runtime/mod.ts";
import { escapeText } from "./escape.ts";
import { Html } from "./html.ts";

/** Renders a `Child` to markup, and refuses every other value. */
export function renderChild(child: unknown): string {
  if (typeof child === "string") return escapeText(child);
  if (typeof child === "number") return "" + child;
  if (child instanceof Html) return child.markup;
  if (Array.isArray(child)) return renderList(child, renderChild);
  if (isBlank(child)) return "";
  if (typeof child === "bigint") return "" + child;
  if (child instanceof Secret) return escapeText(`${child}`);
  // Nobody will await this promise, and a rejection that nobody handles ends the process.
  if (child instanceof Promise) child.catch(() => {});
  throw new TypeError(
    `Cannot render a child: expected text, a number, JSX or an array, got ${describe(child)}. ` +
      "Run programs and await promises in the route, then pass plain values to components",
  );
}

/** Whether a child renders nothing, which lets `{flag && <p />}` work. */
export function isBlank(child: unknown): boolean {
  return child === null || child === undefined || typeof child === "boolean";
}

/** Joins the rendered leaves of an array, however deeply it is nested. */
export function renderList(list: readonly unknown[], render: (leaf: unknown) => string): string {
  let markup = "";
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    markup += Array.isArray(item) ? renderNested(item, render) : render(item);
  }
  return markup;
}

function renderNested(root: readonly unknown[], render: (leaf: unknown) => string): string {
  const stack = [{ list: root, index: 0 }];
  let open: Set<unknown> | undefined;
  let markup = "";
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    if (top.index === top.list.length) {
      open?.delete(top.list);
      stack.pop();
      continue;
    }
    const item = top.list[top.index++];
    if (!Array.isArray(item)) markup += render(item);
    else if (open?.has(item)) throw new TypeError("Cannot render a child: an array holds itself");
    else {
      (open ??= new Set()).add(item);
      stack.push({ list: item, index: 0 });
    }
  }
  return markup;
}

/** Names the kind of a value for an error message, without its content, which may be private. */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  if (value instanceof Html) return "JSX";
  if (value instanceof Promise) return "a promise";
  if (value instanceof Instruction) return "a program";
  if (Array.isArray(value)) return "an array";
  const name = Object.getPrototypeOf(value)?.constructor?.name;
  return name && name !== "Object" ? `an instance of ${name}` : "a plain object";
}
