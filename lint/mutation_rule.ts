import { declarationOf, exportedName, keyOf, originOf } from "./bindings.ts";
import { forbidGlobals } from "./globals.ts";
import { rule } from "./rule.ts";
import { type Node, outermost, parentOf, unwrap } from "./syntax.ts";

const ARRAY_METHOD = /^(?:copyWithin|fill|pop|push|reverse|shift|sort|splice|unshift)$/;
const OTHER_METHOD =
  /^(?:add|append|clear|delete|getOrInsert(?:Computed)?|set|setTime|set(?:UTC)?(?:Date|FullYear|Hours|Milliseconds|Minutes|Month|Seconds)|set(?:Big)?(?:Int|Uint|Float)\d+)$/;

const FUNCTIONS = [
  ...["assign", "defineProperties", "defineProperty", "setPrototypeOf"].map((f) => `Object.${f}`),
  ...["defineProperty", "deleteProperty", "set", "setPrototypeOf"].map((f) => `Reflect.${f}`),
  "Atomics",
];

/** `Store`, `Users` and `DB`, but not `CACHE` or `seen`. */
const CAPABILITY_NAME = /^[A-Z](?:[A-Z]{0,2}$|[A-Za-z\d]*[a-z])/;

/** Chains longer than this are not followed, which also ends a cycle of constants. */
const MAX_LINKS = 16;

/**
 * Forbids the built-in methods that change their receiver. A plugin sees no types, so it goes by
 * the method's name, and lets `Store.set(...)` pass by what it can see of the receiver.
 */
export const mutationRule: Deno.lint.Rule = rule(
  "Make a new value: [...items, item], toSorted(), toReversed(), toSpliced(), with(), " +
    "{ ...a, ...b } or new Map([...map, entry]). Keep what changes in State or Store.",
  (forbid) => ({
    ...forbidGlobals(FUNCTIONS, forbid),
    MemberExpression(node) {
      if (!isCalled(node)) return;
      const method = keyOf(node) ?? "";
      if (!ARRAY_METHOD.test(method) && !OTHER_METHOD.test(method)) return;
      // `Reflect.set` is reported above, and no built-in collection can be run as a program.
      if (exportedName(node.object) === "Reflect") return;
      if (isDelegatedTo(node) && !ARRAY_METHOD.test(method)) return;
      if (!isCapability(node.object)) forbid(node.property, `The mutating method \`${method}\``);
    },
  }),
);

function isCalled(member: Node): boolean {
  const node = outermost(member);
  const user = parentOf(node);
  if (user?.type === "CallExpression") return user.callee === node;
  return user?.type === "MemberExpression" && /^(?:apply|bind|call)$/.test(keyOf(user) ?? "");
}

function isDelegatedTo(member: Node): boolean {
  const call = parentOf(outermost(member));
  const user = call && parentOf(outermost(call));
  return user?.type === "YieldExpression" && user.delegate;
}

/** An interface, its `op`, or what one of its functions made, such as a table of a store. */
function isCapability(receiver: Node): boolean {
  let written = unwrap(receiver);
  for (let link = 0; link < MAX_LINKS; link++) {
    const node = originOf(written);
    if (node.type === "Identifier") {
      return CAPABILITY_NAME.test(node.name) && declarationOf(node) !== undefined;
    }
    if (node.type === "MemberExpression") {
      const key = keyOf(node) ?? "";
      if (key !== "op") return CAPABILITY_NAME.test(key) && !isGlobal(node.object);
      written = unwrap(node.object);
    } else if (node.type === "CallExpression") {
      if (exportedName(node.callee) === "defineInterface") return true;
      const callee = unwrap(node.callee);
      if (callee.type !== "MemberExpression") return isNamedAsCapability(written);
      written = unwrap(callee.object);
    } else return false;
  }
  return false;
}

function isNamedAsCapability(node: Node): boolean {
  return node.type === "Identifier" && CAPABILITY_NAME.test(node.name);
}

function isGlobal(node: Node): boolean {
  const origin = originOf(node);
  return origin.type === "Identifier" && declarationOf(origin) === undefined;
}
