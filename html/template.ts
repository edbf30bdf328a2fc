import { type AttributeWriter, attributeWriter } from "./attributes.ts";
import { renderChild } from "./children.ts";
import { renderElement, VOID_TAGS, WHOLE_TAGS } from "./element.ts";
import { escapeText } from "./escape.ts";
import { Html } from "./html.ts";
import { parseTemplate, type TemplateElement, type TemplateNode } from "./template_parser.ts";

/** A dynamic attribute, kept unrendered until the template says which element it belongs to. */
export class Attribute {
  constructor(readonly name: string, readonly value: unknown) {}
}

/** One dynamic part of a template, and the static markup after it. */
interface Step {
  /** The hole that this step renders, unless it renders a `whole` element. */
  readonly index: number;
  /** Set when the hole is an attribute, to the tag of its element. */
  readonly tag: string | undefined;
  readonly whole: ((values: readonly unknown[]) => string) | undefined;
  /** The attribute last seen in this hole, and its writer. */
  name: string | undefined;
  write: AttributeWriter | undefined;
  tail: string;
}

interface Plan {
  head: string;
  readonly steps: Step[];
}

/** The compiler hoists each template's strings, so the plan can live on them: no lookup needed. */
const PLAN = Symbol("plan");

/**
 * Renders a precompiled template. Its static parts go through the same rules as `react-jsx`
 * elements do, once, so that both modes give the same markup and the same errors.
 */
export function renderTemplate(
  strings: readonly string[] & { [PLAN]?: Plan },
  values: readonly unknown[],
): string {
  return run(strings[PLAN] ??= compile(parseTemplate(strings)), values);
}

function run({ head, steps }: Plan, values: readonly unknown[]): string {
  let markup = head;
  for (let position = 0; position < steps.length; position++) {
    const step = steps[position];
    if (step.whole !== undefined) markup += step.whole(values);
    else if (step.tag === undefined) markup += renderChild(values[step.index]);
    else markup += renderAttribute(step, step.tag, values[step.index]);
    markup += step.tail;
  }
  return markup;
}

function renderAttribute(step: Step, tag: string, hole: unknown): string {
  // The compiler turns `checked={on}` into `on ? "checked" : ""`.
  if (!(hole instanceof Attribute)) return hole ? attributeWriter(String(hole))(true, tag) : "";
  if (step.write === undefined || step.name !== hole.name) {
    step.write = attributeWriter(hole.name);
    step.name = hole.name;
  }
  return step.write(hole.value, tag);
}

function compile(nodes: readonly TemplateNode[]): Plan {
  const plan: Plan = { head: "", steps: [] };
  nodes.forEach(visit);
  return plan;

  function visit(node: TemplateNode): void {
    if (typeof node === "string") return append(escapeText(node));
    if (typeof node === "number") return addStep(node);
    const kind = node.tag.toLowerCase();
    if (WHOLE_TAGS.has(kind)) {
      const whole = compileWhole(node);
      return hasHole(node) ? addStep(-1, undefined, whole) : append(whole([]));
    }
    append(`<${node.tag}`);
    for (const attribute of node.attributes) {
      if (typeof attribute === "number") addStep(attribute, kind);
      else append(attributeWriter(attribute[0])(attribute[1], kind));
    }
    append(">");
    node.children.forEach(visit);
    if (!VOID_TAGS.has(kind)) append(`</${node.tag}>`);
  }

  function append(markup: string): void {
    const last = plan.steps.at(-1);
    // Joining makes one flat string, where `+` would leave a rope to walk in every response.
    if (last === undefined) plan.head = [plan.head, markup].join("");
    else last.tail = [last.tail, markup].join("");
  }

  function addStep(index: number, tag?: string, whole?: Step["whole"]): void {
    plan.steps.push({ index, tag, whole, name: undefined, write: undefined, tail: "" });
  }
}

/** Rebuilds the props that `react-jsx` would have passed for this element. */
function compileWhole(element: TemplateElement): (values: readonly unknown[]) => string {
  const children = element.children.map((node) =>
    typeof node === "object" ? compile([node]) : node
  );
  return (values) => {
    const props: Record<string, unknown> = Object.create(null);
    for (const attribute of element.attributes) {
      const hole = typeof attribute === "number" ? values[attribute] : new Attribute(...attribute);
      if (hole instanceof Attribute) props[hole.name] = hole.value;
      else if (hole) props[String(hole)] = true;
    }
    if (children.length > 0) {
      props.children = children.map((child) => {
        if (typeof child === "object") return new Html(run(child, values));
        return typeof child === "number" ? values[child] : child;
      });
    }
    return renderElement(element.tag, props);
  };
}

function hasHole(node: TemplateNode): boolean {
  if (typeof node !== "object") return typeof node === "number";
  return node.attributes.some((attribute) => typeof attribute === "number") ||
    node.children.some(hasHole);
}
