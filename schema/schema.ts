import type { Capability } from "../runtime/mod.ts";
import { Failure } from "./failure.ts";
import { toJsonSchema } from "./json_schema.ts";
import type { Compiled, Node, Parser, Rule, Shape } from "./node.ts";
import { compile, startRun } from "./parse.ts";
import { preview } from "./preview.ts";
import { report } from "./report.ts";
import type { Annotations, AnySchema, Fields } from "./types.ts";

/** What every `Schema` is at run time. The types of `types.ts` are laid over it by `make`. */
export class SchemaValue implements Compiled {
  readonly parse: Parser;
  #standard: AnySchema["~standard"] | undefined;

  constructor(readonly node: Node, readonly fields?: Fields) {
    this.parse = compile(node);
  }

  check(...rules: Rule[]): SchemaValue {
    for (const rule of rules) {
      if (typeof rule?.test === "function") continue;
      throw new TypeError(
        `Cannot refine a schema: ${preview(rule)} is not a check such as Schema.int()`,
      );
    }
    return make({ kind: "refinement", base: this, rules });
  }

  annotate(added: Annotations<Capability>): SchemaValue {
    const annotations = { ...this.node.annotations, ...added };
    return new SchemaValue({ ...this.node, annotations }, this.fields);
  }

  get "~standard"(): AnySchema["~standard"] {
    return this.#standard ??= {
      version: 1,
      vendor: "typelang",
      validate: (input) => {
        const run = startRun({ errors: "all" });
        const value = this.parse(input, run);
        if (!(value instanceof Failure)) return { value };
        const { leaves } = report(value, run.maxIssues);
        return { issues: leaves.map(({ path, message }) => ({ path, message })) };
      },
      jsonSchema: {
        input: ({ target }) => toJsonSchema(this.node, "input", target),
        output: ({ target }) => toJsonSchema(this.node, "output", target),
      },
    };
  }
}

/** A schema of the given shape, with whichever type its constructor declares. */
export function make<S>(shape: Shape, fields?: Fields): S {
  return new SchemaValue({ ...shape, annotations: {} }, fields) as S;
}

/** Looks behind the types of a schema, and names the mistake when it is something else. */
export function compiled(schema: unknown, action: string): Compiled {
  if (schema instanceof SchemaValue) return schema;
  throw new TypeError(`Cannot ${action}: ${preview(schema)} is not a typelang schema`);
}
