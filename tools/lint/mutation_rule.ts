import { declarationOf, exportedName, keyOf, originOf } from "./bindings.ts";
import { forbidGlobals } from "./globals.ts";
import { type FolderRule, rule } from "./rule.ts";
import { type Node, outermost, parentOf, unwrap } from "./syntax.ts";

const ARRAY_METHOD = /^(?:copyWithin|fill|pop|push|reverse|shift|sort|splice|unshift)$/;
const OTHER_METHOD =
  /^(?:add|append|clear|delete|getOrInsert(?:Computed)?|set|setTime|setYear|setFrom(?:Base64|Hex)|set(?:UTC)?(?:Date|FullYear|Hours|Milliseconds|Minutes|Month|Seconds)|set(?:Big)?(?:Int|Uint|Float)\d+)$/;

const FUNCTIONS = [
  ...["assign", "defineProperties", "defineProperty", "setPrototypeOf"].map((f) => `Object.${f}`),
  ...["defineProperty", "deleteProperty", "set", "setPrototypeOf"].map((f) => `Reflect.${f}`),
  "Atomics",
];

const UNIT = /^(?:year|month|week|day|hour|minute|(?:milli|micro|nano)?second)s$/;

/** `Store`, `Users` and `DB`, but not `CACHE` or `seen`. */
const CAPABILITY_NAME = /^[A-Z](?:[A-Z]{0,2}$|[A-Za-z\d]*[a-z])/;

/** Chains longer than this are not followed, which also ends a cycle of constants. */
const MAX_LINKS = 16;

/**
 * Forbids the built-in methods that change their receiver. A plugin sees no types, so it goes by
 * the method's name, and lets `Store.set(...)` pass by what it can see of the receiver.
 */
export const mutationRule: FolderRule = rule(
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
      if (method === "add" && addsDuration(node)) return;
      if (isCapability(node.object, ARRAY_METHOD.test(method))) return;
      forbid(node.property, `The mutating method \`${method}\``);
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

/** `date.add({ days: 1 })` is Temporal's, which makes a new value. */
function addsDuration(member: Node): boolean {
  const call = parentOf(outermost(member));
  const amount = call?.type === "CallExpression" ? call.arguments[0] : undefined;
  const fields = amount && originOf(amount);
  return fields?.type === "ObjectExpression" && fields.properties.length > 0 &&
    fields.properties.every((field) => field.type === "Property" && UNIT.test(keyOf(field) ?? ""));
}

/**
 * An interface, its `op`, or what one of its functions made, such as a table of a store. For the
 * methods of an array, `onlyItself` leaves out fields and results, which are most likely arrays.
 */
function isCapability(receiver: Node, onlyItself: boolean): boolean {
  let written = unwrap(receiver);
  for (let link = 0; link < MAX_LINKS; link++) {
    const node = originOf(written);
    if (node.type === "Identifier") {
      const declared = declarationOf(node)?.type;
      return CAPABILITY_NAME.test(node.name) && declared !== undefined &&
        (!onlyItself || declared.startsWith("Import"));
    }
    if (node.type === "MemberExpression") {
      const key = keyOf(node) ?? "";
      if (key !== "op") {
        const holder = originOf(node.object);
        const declared = holder.type === "Identifier" ? declarationOf(holder)?.type : holder.type;
        return CAPABILITY_NAME.test(key) &&
          (onlyItself ? declared === "ImportNamespaceSpecifier" : declared !== undefined);
      }
      written = unwrap(node.object);
    } else if (node.type === "CallExpression") {
      if (/^define(?:Interface|Session)$/.test(exportedName(node.callee) ?? "")) return true;
      const callee = unwrap(node.callee);
      if (callee.type !== "MemberExpression") return isNamedAsCapability(written);
      if (onlyItself) return false;
      written = unwrap(callee.object);
    } else return false;
  }
  return false;
}

function isNamedAsCapability(node: Node): boolean {
  return node.type === "Identifier" && CAPABILITY_NAME.test(node.name);
}
