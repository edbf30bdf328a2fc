/** Finds the shapes of expressions in the file being linted. */
import { declarationOf, keyOf } from "../bindings.ts";
import { type Node, outermost, parentOf, unwrap } from "../syntax.ts";
import {
  either,
  type Lazy,
  listOf,
  literal,
  methodResult,
  once,
  PROGRAM,
  returns,
  type Shape,
} from "./shape.ts";

type FunctionNode =
  | Deno.lint.ArrowFunctionExpression
  | Deno.lint.FunctionExpression
  | Deno.lint.FunctionDeclaration;

export function enclosingFunction(node: Node): FunctionNode | undefined {
  let up = parentOf(node);
  while (up !== undefined && !isFunction(up)) up = parentOf(up);
  return up;
}

export function isFunction(node: Node): node is FunctionNode {
  return /^(?:ArrowFunctionExpression|FunctionExpression|FunctionDeclaration)$/.test(node.type);
}

export class Shapes {
  readonly #load: (specifier: string) => Shape | undefined;
  readonly #known = new Map<Node, Lazy>();
  /** For each function, what follows its `return`s, or in a generator its `yield*`s. */
  readonly #results = new Map<Node | undefined, (Node | null)[]>();
  /** What the file's `yield*`s show of its imports, by the text that names them. */
  readonly #witnessed = new Map<string, Node[]>();

  constructor(load: (specifier: string) => Shape | undefined) {
    this.#load = load;
  }

  /** Must have been given each of the file's `return`s and `yield*`s before a shape is asked for. */
  note(node: Deno.lint.ReturnStatement | Deno.lint.YieldExpression): void {
    const owner = enclosingFunction(node);
    if (owner?.generator === (node.type === "YieldExpression")) {
      append(this.#results, owner, node.argument);
    }
    if (node.type !== "YieldExpression" || node.argument === null) return;
    const path = importPath(node.argument);
    if (path !== undefined) append(this.#witnessed, path, unwrap(node.argument));
  }

  of(expression: Node): Shape | undefined {
    const node = unwrap(expression);
    if (!this.#known.has(node)) {
      this.#known.set(node, once(() => this.#find(node) ?? this.#byWitness(node)));
    }
    return this.#known.get(node)!();
  }

  /** Whether the framework runs this generator function, as `gen` and `route` do. */
  isProgramBody(node: FunctionNode | undefined): boolean {
    return node?.generator === true && this.#receiver(node)?.runsGenerators === true;
  }

  /** The function that `node` is passed to. */
  #receiver(node: Node): Shape | undefined {
    const call = parentOf(outermost(node));
    return call?.type === "CallExpression" ? this.of(call.callee) : undefined;
  }

  #find(node: Node): Shape | undefined {
    switch (node.type) {
      case "Identifier": {
        const declaration = declarationOf(node);
        return declaration && this.#declared(declaration, node.name);
      }
      case "MemberExpression": {
        const key = keyOf(node);
        return key === undefined ? undefined : this.of(node.object)?.member?.(key);
      }
      case "CallExpression": {
        const args = node.arguments.map((argument) => () => this.of(argument));
        const callee = unwrap(node.callee);
        const known = this.of(callee);
        if (known !== undefined) return known.call?.(args);
        return callee.type === "MemberExpression" ? methodResult(keyOf(callee), args) : undefined;
      }
      case "ConditionalExpression":
        return either([this.of(node.consequent), this.of(node.alternate)]);
      case "LogicalExpression":
        return either([
          node.operator === "&&" ? undefined : this.of(node.left),
          this.of(node.right),
        ]);
      case "ArrayExpression":
        return listOf(node.elements.map((element) => {
          if (element?.type !== "SpreadElement") return element && this.of(element);
          return this.of(element.argument)?.kind === "list" ? PROGRAM : undefined;
        }));
      case "ObjectExpression":
        return literal(
          node.properties.map((entry) =>
            entry.type === "SpreadElement" ? { value: () => this.of(entry.argument) } : {
              name: keyOf(entry) ?? "",
              value: () => entry.kind === "init" ? this.of(entry.value) : undefined,
            }
          ),
        );
      default:
        return isFunction(node) && !node.async
          ? { call: once(() => this.#result(node)) }
          : undefined;
    }
  }

  #result(node: FunctionNode): Shape | undefined {
    const declared = this.#typed(node.returnType?.typeAnnotation);
    if (declared !== undefined || !node.body) return declared;
    if (node.body.type !== "BlockStatement") return this.of(node.body);
    const results = (this.#results.get(node) ?? []).map((result) =>
      result ? this.of(result) : undefined
    );
    if (node.generator) {
      return results.some((shape) => shape?.kind === "program") ? PROGRAM : undefined;
    }
    const fallsOff = !/^(?:Return|Throw)/.test(node.body.body.at(-1)?.type ?? "");
    return either(fallsOff ? [...results, undefined] : results);
  }

  #declared(node: Node, name: string): Shape | undefined {
    const parent = parentOf(node);
    if (parent?.type === "ImportDeclaration") {
      const module = this.#load(parent.source.value);
      if (node.type === "ImportNamespaceSpecifier") return module;
      if (node.type !== "ImportSpecifier") return module?.member?.("default");
      const { imported } = node;
      return module?.member?.(imported.type === "Identifier" ? imported.name : imported.value);
    }
    if (node.type === "VariableDeclarator") {
      const { id, init } = node;
      const type = annotation(id);
      // A variable keeps the type of its first value, unless it is declared with a wider one.
      const keeps = init &&
        (!type || parent?.type === "VariableDeclaration" && parent.kind === "const");
      return within(id, name, this.#typed(type) ?? (keeps ? this.of(init) : undefined));
    }
    if (parent === undefined || !isFunction(parent)) return undefined;
    if (parent.type !== "ArrowFunctionExpression" && parent.id === node) return this.of(parent);
    const passed = this.#receiver(parent)?.passes?.[(parent.params as Node[]).indexOf(node)];
    const shape = this.#typed(annotation(node)) ?? passed;
    return within(
      node,
      name,
      "optional" in node && node.optional ? either([shape, undefined]) : shape,
    );
  }

  #typed(type: Node | undefined): Shape | undefined {
    if (type?.type === "TSFunctionType") {
      const result = this.#typed(type.returnType?.typeAnnotation);
      return result && returns(result);
    }
    if (type?.type === "TSTypeQuery" && type.exprName.type === "Identifier") {
      return this.of(type.exprName);
    }
    if (type?.type !== "TSTypeReference" || type.typeName.type !== "Identifier") return undefined;
    return this.of(type.typeName)?.instance;
  }

  /**
   * An import from a package, or from a file that cannot be read, makes programs if this file runs
   * it as one somewhere.
   */
  #byWitness(node: Node): Shape | undefined {
    const path = this.#witnessed.size > 0 ? importPath(node) : undefined;
    const witnesses = path === undefined ? [] : this.#witnessed.get(path) ?? [];
    const shown = witnesses.some((run) =>
      this.isProgramBody(enclosingFunction(run)) &&
      // A function that is given a program or a function, as `pipe` is, may return anything.
      (run.type !== "CallExpression" ||
        this.of(run.callee) === undefined && run.arguments.every((value) => this.#isPlain(value)))
    );
    return shown ? { ...PROGRAM, sometimes: node.type !== "CallExpression" } : undefined;
  }

  #isPlain(node: Node): boolean {
    const shape = this.of(node);
    return !shape?.kind && !shape?.call && !shape?.values?.some((value) => value()?.call);
  }
}

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.has(key)) lists.set(key, []);
  lists.get(key)!.push(value);
}

function annotation(node: Node): Node | undefined {
  return (node as { typeAnnotation?: Deno.lint.TSTypeAnnotation }).typeAnnotation?.typeAnnotation;
}

/** The shape of `name`, when a value of this shape is bound to the pattern. */
function within(pattern: Node, name: string, shape: Shape | undefined): Shape | undefined {
  if (pattern.type === "Identifier") return pattern.name === name ? shape : undefined;
  if (pattern.type !== "ObjectPattern") return undefined;
  return pattern.properties
    .map((field) =>
      field.type === "Property"
        ? within(field.value, name, shape?.member?.(keyOf(field) ?? ""))
        : undefined
    )
    .find((found) => found !== undefined);
}

/** Such as `Mail.send()`, for an import followed by members and at most one call. */
function importPath(expression: Node, callable = true): string | undefined {
  const node = unwrap(expression);
  if (node.type === "Identifier") {
    return declarationOf(node)?.type.startsWith("Import") ? node.name : undefined;
  }
  if (node.type === "CallExpression" && callable) {
    const callee = importPath(node.callee, false);
    return callee && `${callee}()`;
  }
  if (node.type !== "MemberExpression") return undefined;
  const [object, key] = [importPath(node.object, false), keyOf(node)];
  return object && key && `${object}.${key}`;
}
