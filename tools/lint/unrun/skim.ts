/**
 * Finds the shapes of an imported file's exports, from its tokens. It knows the usual ways to write
 * a declaration, and whatever it does not know is an unknown shape.
 */
import { either, type Lazy, literal, methodResult, once, PROGRAM, type Shape } from "./shape.ts";
import { afterTypeArguments, split, statements, type Token } from "./tokens.ts";

type Tokens = readonly Token[];
type Scope = (name: string) => Shape | undefined;
type Declared = (readonly [name: string, shape: Lazy])[];

const UNKNOWN: Lazy = () => undefined;
const unquote = (text: string) => text.replace(/^["']|["']$/g, "");
const indexOf = (tokens: Tokens, text: string) => tokens.findIndex((token) => token.text === text);
const items = (group: Token) => split(group.inside!, ",").filter((item) => item.length > 0);

/** The module as an object. `load` gives the module that one of its own specifiers names. */
export function skim(tokens: Tokens, load: (specifier: string) => Shape | undefined): Shape {
  const locals: Declared = [];
  const exported: Declared = [];
  const stars: Lazy[] = [];
  const scope = nested(() => undefined, locals);

  for (const statement of statements(tokens)) {
    const [{ text: keyword }, ...rest] = statement;
    const specifier = rest.find(({ text }, at) =>
      /^["']/.test(text) && rest[at - 1]?.text === "from"
    );
    const source = specifier && (() => load(unquote(specifier.text)));
    if (keyword === "import") {
      if (source) locals.push(...clause(rest, source));
    } else if (keyword !== "export") locals.push(...declarations(statement, scope));
    else if (rest[0]?.text === "default") {
      locals.push(...declarations(rest.slice(1), scope));
      exported.push(["default", once(() => expression(rest.slice(1), scope))]);
    } else if (source && rest[0].text === "*" && rest[1].text === "from") stars.push(source);
    else if (source || rest[0]?.text === "{") {
      exported.push(...clause(rest, source ?? (() => ({ member: scope }))));
    } else {
      const declared = declarations(rest, scope);
      locals.push(...declared);
      exported.push(...declared);
    }
  }

  const byName = new Map(exported);
  const throughStars = (name: string) =>
    once(() => stars.map((star) => star()?.member?.(name)).find((shape) => shape !== undefined));
  return {
    member(name) {
      if (!byName.has(name)) byName.set(name, name === "default" ? UNKNOWN : throughStars(name));
      return byName.get(name)!();
    },
  };
}

/** The names in `a, { b as c }` or `* as d`, after `import` or `export`. */
function clause(tokens: Tokens, source: Lazy): Declared {
  const member = (name: string) => once(() => source()?.member?.(unquote(name)));
  const untyped = (part: Tokens) => part[0].text === "type" && part[1] ? part.slice(1) : part;
  return split(tokens, ",").filter((part) => part.length > 0).map(untyped).flatMap(
    ([first, , third]): Declared => {
      if (first.text === "*") return third ? [[third.text, source]] : [];
      if (first.text !== "{") return [[first.text, member("default")]];
      return items(first).map(untyped).map((item) => [item.at(-1)!.text, member(item[0].text)]);
    },
  );
}

function nested(outer: Scope, declared: Declared): Scope {
  return (name) => {
    const own = declared.findLast(([declaredName]) => declaredName === name);
    return own ? own[1]() : outer(name);
  };
}

function declarations(statement: Tokens, scope: Scope): Declared {
  const [keyword, ...rest] = statement;
  if (keyword?.text === "function") {
    const name = rest[rest[0]?.text === "*" ? 1 : 0];
    return name ? [[name.text, once(() => expression(statement, scope))]] : [];
  }
  if (!/^(?:const|let|var)$/.test(keyword?.text ?? "")) return [];
  return split(rest, ",").flatMap((declarator) => {
    const [head] = split(declarator, "=");
    const [target, , ...type] = head;
    const initial = declarator.slice(head.length + 1);
    const mayWiden = keyword.text !== "const" && type.length > 0;
    const value = once(() =>
      typed(type, scope) ?? (mayWiden ? undefined : expression(initial, scope))
    );
    return target ? bound(target, value) : [];
  });
}

/** The names that a pattern declares. */
function bound(target: Token, value: Lazy): Declared {
  if (target.inside === undefined) return [[target.text, value]];
  return items(target).flatMap(([key, sign, renamed]) => {
    if (key.text === "...") return sign ? bound(sign, UNKNOWN) : [];
    const field = target.text === "{" ? () => value()?.member?.(key.text) : UNKNOWN;
    return bound(target.text === "{" && sign?.text === ":" && renamed || key, field);
  });
}

/** The shape of a value whose type is written `Name` or `Name<...>`. */
function typed(type: Tokens, scope: Scope): Shape | undefined {
  return afterTypeArguments(type, 1) === type.length ? scope(type[0].text)?.instance : undefined;
}

function expression(tokens: Tokens, scope: Scope): Shape | undefined {
  const [first] = tokens;
  if (first === undefined || first.text === "async") return undefined;
  if (first.text === "function") return method(tokens.slice(1), scope);

  const start = afterTypeArguments(tokens, 0);
  const [head, ...body] = split(tokens.slice(start), "=>");
  if (body.length > 0 && (head.length === 1 || head[0]?.text === "(" && head[1].text === ":")) {
    const rest = tokens.slice(start + head.length + 1);
    return callable(head, scope, (inner) => {
      return rest[0]?.text === "{" ? returned(rest[0].inside!, inner) : expression(rest, inner);
    });
  }

  const question = indexOf(tokens, "?");
  if (question >= 0) {
    // With a ternary in the first branch this cuts it in the wrong place, but at the same leaves.
    const branches = tokens.slice(question + 1);
    const colon = indexOf(branches, ":");
    if (colon < 0) return expression(branches, scope);
    return either([branches.slice(0, colon), branches.slice(colon + 1)].map((branch) => {
      return expression(branch, scope);
    }));
  }
  const operator = tokens.findIndex(({ text }) => /^(?:&&|\|\||\?\?)$/.test(text));
  if (operator >= 0) return either([undefined, expression(tokens.slice(operator + 1), scope)]);
  return accesses(tokens, scope);
}

/** A name or a bracket, followed by members and calls. */
function accesses(tokens: Tokens, scope: Scope): Shape | undefined {
  const [first] = tokens;
  let shape = first.text === "("
    ? expression(first.inside!, scope)
    : first.text === "{"
    ? object(first, scope)
    : scope(first.text);
  let name: string | undefined;
  for (let at = 1; (at = afterTypeArguments(tokens, at)) < tokens.length; at++) {
    const token = tokens[at];
    if (token.text === "as" || token.text === "satisfies") break;
    if (token.text === "." || token.text === "?.") {
      name = tokens[++at]?.text;
      shape = shape?.member?.(name);
    } else if (token.text === "(") {
      const args = items(token).map((argument) => () => expression(argument, scope));
      shape = shape ? shape.call?.(args) : methodResult(name, args);
      name = undefined;
    } else if (token.text !== "!") return undefined;
  }
  return shape;
}

function object(braces: Token, scope: Scope): Shape {
  return literal(
    items(braces).map((entry) => {
      const [key, ...rest] = entry;
      if (key.text === "...") return { value: once(() => expression(rest, scope)) };
      const value = once(() => {
        if (rest.length === 0) return scope(key.text);
        if (rest[0].text === ":") return expression(rest.slice(1), scope);
        return method(entry, scope);
      });
      return { name: unquote((key.text === "*" && rest[0] || key).text), value };
    }),
  );
}

/** What follows `function`, or a method with its name. */
function method(tokens: Tokens, scope: Scope): Shape | undefined {
  const body = tokens.at(-1);
  if (body?.text !== "{") return undefined;
  const generator = tokens[0].text === "*";
  const named = generator ? 1 : 0;
  const start = afterTypeArguments(tokens, /^[(<]$/.test(tokens[named].text) ? named : named + 1);
  if (tokens[start]?.text !== "(") return undefined;
  return callable(tokens.slice(start, -1), scope, (inner) => {
    return generator ? delegating(body.inside!, inner) : returned(body.inside!, inner);
  });
}

/** A function, given its parameters and return type. */
function callable(head: Tokens, scope: Scope, result: (inner: Scope) => Shape | undefined): Shape {
  const [parameters, , ...type] = head;
  const inner = nested(scope, bound(parameters, UNKNOWN));
  return { call: once(() => typed(type, scope) ?? result(inner)) };
}

function block(body: Tokens, outer: Scope): Scope {
  const locals: Declared = [];
  const scope = nested(outer, locals);
  locals.push(...statements(body).flatMap((statement) => declarations(statement, scope)));
  return scope;
}

function returned(body: Tokens, outer: Scope): Shape | undefined {
  const scope = block(body, outer);
  const all = statements(body);
  const results = all.flatMap(([keyword, ...rest]) => {
    if (keyword.text === "return") return [expression(rest, scope)];
    if (!/^(?:if|else|try|for|while)$/.test(keyword.text)) return [];
    return rest.filter(({ text, inside }) => text === "{" && returnsIn(inside!) > 0)
      .map(({ inside }) => returned(inside!, scope));
  });
  const guard = all.at(-2);
  const ends = all.at(-1)?.[0].text === "return" &&
    !(guard?.at(-1)?.text === "(" && guard.at(-2)?.text === "if");
  return either(ends && results.length === returnsIn(body) ? results : [...results, undefined]);
}

function returnsIn(tokens: Tokens): number {
  return tokens.reduce(
    (sum, { text, inside }) => sum + (inside ? returnsIn(inside) : Number(text === "return")),
    0,
  );
}

/** A generator that runs programs is run with `yield*`, as they are. */
function delegating(body: Tokens, outer: Scope): Shape | undefined {
  const scope = block(body, outer);
  const runs = statements(body).some((statement) => {
    const at = indexOf(statement, "yield");
    return at >= 0 && statement[at + 1]?.text === "*" &&
      expression(statement.slice(at + 2), scope)?.kind === "program";
  });
  return runs ? PROGRAM : undefined;
}
