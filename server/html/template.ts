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

/**
 * Static markup in two forms. Joining strings is most of the cost of rendering, so the quote that
 * closes an attribute's value is not joined by itself: it comes with the markup that follows.
 */
interface Static {
  readonly plain: string;
  readonly quoted: string;
}

/** One dynamic part of a template, and the static markup before it. */
interface Step {
  readonly lead: Static;
  /** The hole that this step renders, unless it renders a `whole` element. */
  readonly index: number;
  /** Set when the hole is an attribute, to the tag of its element. */
  readonly tag: string | undefined;
  readonly whole: ((values: readonly unknown[]) => string) | undefined;
  /** The compiler gives an attribute's name with its value, so it is learnt on first use. */
  seen: Seen | undefined;
}

interface Seen {
  readonly name: string;
  readonly writer: AttributeWriter;
  /** The step's lead, continued up to the opening quote. */
  readonly opened: Static | undefined;
}

interface Plan {
  readonly steps: readonly Step[];
  readonly end: Static;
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

function run({ steps, end }: Plan, values: readonly unknown[]): string {
  let markup = "";
  let inQuotes = false;
  for (let position = 0; position < steps.length; position++) {
    const step = steps[position];
    const { tag, whole } = step;
    const hole = whole === undefined ? values[step.index] : undefined;
    let part: string;
    if (tag === undefined) {
      part = whole === undefined ? renderChild(hole) : whole(values);
    } else if (hole instanceof Attribute) {
      const { writer, opened } = step.seen?.name === hole.name ? step.seen : see(step, hole.name);
      if (typeof hole.value === "string" && opened !== undefined) {
        markup = markup + (inQuotes ? opened.quoted : opened.plain) + writer.text(hole.value, tag);
        inQuotes = true;
        continue;
      }
      part = writer.write(hole.value, tag);
    } else {
      // The compiler turns `checked={on}` into `on ? "checked" : ""`.
      part = hole ? attributeWriter(String(hole)).write(true, tag) : "";
    }
    markup = markup + (inQuotes ? step.lead.quoted : step.lead.plain) + part;
    inQuotes = false;
  }
  return markup + (inQuotes ? end.quoted : end.plain);
}

function see(step: Step, name: string): Seen {
  const writer = attributeWriter(name);
  const opened = writer.open === undefined ? undefined : toStatic([step.lead.plain, writer.open]);
  return step.seen = { name, writer, opened };
}

/** `join` makes flat strings, where `+` would leave ropes to walk again in every response. */
function toStatic(parts: readonly string[]): Static {
  const plain = parts.join("");
  return { plain, quoted: ['"', plain].join("") };
}

function compile(nodes: readonly TemplateNode[]): Plan {
  const steps: Step[] = [];
  const pending: string[] = [];
  nodes.forEach(visit);
  return { steps, end: toStatic(pending) };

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
      else append(attributeWriter(attribute[0]).write(attribute[1], kind));
    }
    append(">");
    node.children.forEach(visit);
    if (!VOID_TAGS.has(kind)) append(`</${node.tag}>`);
  }

  function append(markup: string): void {
    pending.push(markup);
  }

  function addStep(index: number, tag?: string, whole?: Step["whole"]): void {
    steps.push({ lead: toStatic(pending.splice(0)), index, tag, whole, seen: undefined });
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
