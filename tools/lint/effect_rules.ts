import { escapes, forbidGlobals, onGlobals } from "./globals.ts";
import { type FolderRule, type Forbid, rule } from "./rule.ts";
import { type Node, parentOf } from "./syntax.ts";

const words = (list: string) => list.split(/\s+/);

const NETWORK = words("fetch WebSocket WebSocketStream EventSource navigator.sendBeacon");
const HOST = words(
  `Deno process localStorage sessionStorage caches Worker BroadcastChannel alert confirm prompt
  addEventListener dispatchEvent reportError`,
);
const TIMERS = words(`setTimeout setInterval setImmediate clearTimeout clearInterval clearImmediate
  queueMicrotask AbortSignal.timeout`);
const CLOCKS = words("Date.now performance Temporal.Now");
const RANDOM = words(
  "Math.random crypto.randomUUID crypto.getRandomValues crypto.subtle.generateKey",
);

const HOST_MODULE =
  /^(?:node:sqlite|(?:node:)?(?:child_process|cluster|console|dgram|dns|fs|https?|http2|module|net|os|perf_hooks|process|readline|timers|tls|vm|worker_threads))(?:\/promises)?$/;
const RANDOM_IMPORT = /^(?:random|generate|getRandomValues$)/;

/** Globals that are allowed, though some of their members are not. `""` is the global object. */
const PARTLY_ALLOWED = new Set([
  "",
  ...words("AbortSignal Date Math Object Reflect Temporal crypto"),
]);
const EVALUATORS = words("eval Function");

/** The rules that forbid side effects which would go around the handlers. */
export const effectRules: Record<string, FolderRule> = {
  "no-fetch": rule(
    "Use the Http effect, which a test can stub and a disconnect cancels.",
    (forbid) => forbidGlobals(NETWORK, forbid),
  ),
  "no-console": rule(
    "Use Console.log(), which a handler can capture.",
    (forbid) => forbidGlobals(["console"], forbid),
  ),
  "no-host": rule(
    "Declare the operation with defineInterface(), and call the host in its live handler.",
    (forbid) => ({
      ...forbidGlobals(HOST, forbid),
      ImportDeclaration: (node) => checkModule(node, forbid),
      ExportAllDeclaration: (node) => checkModule(node, forbid),
      ExportNamedDeclaration: (node) => checkModule(node, forbid),
    }),
  ),
  "no-timer": rule(
    "Use Async.sleep() or Async.timeout(), which virtual time can drive.",
    (forbid) => forbidGlobals(TIMERS, forbid),
  ),
  "no-clock": rule("Use Async.now(), and new Date(ms) on its result.", (forbid) => {
    const members = forbidGlobals(CLOCKS, forbid);
    const calls = onGlobals(new Set(["Date"]), ({ path, node }) => {
      if (path === "Date" && readsClock(node)) forbid(node, "`Date` without a time");
      if (path === "Date.call" || path === "Date.apply") forbid(node, `\`${path}\``);
    });
    return {
      Identifier(node) {
        members.Identifier?.(node);
        calls.Identifier?.(node);
      },
    };
  }),
  "no-random": rule(
    "Use Random.next(), Random.int() or Random.uuid(), which a test can seed.",
    (forbid) => ({
      ...forbidGlobals(RANDOM, forbid),
      ImportDeclaration({ source, specifiers }) {
        if (!/^(?:node:)?crypto$/.test(source.value)) return;
        for (const node of specifiers) {
          const name = node.type === "ImportSpecifier" && "name" in node.imported &&
            node.imported.name;
          if (name && RANDOM_IMPORT.test(name)) forbid(node, `\`${name}\``);
        }
      },
    }),
  ),
  "no-hidden-global": rule(
    "Name what you use, as in Math.max or a static import, so that the other rules can see it.",
    (forbid) => ({
      ...onGlobals(new Set([...PARTLY_ALLOWED, ...EVALUATORS]), (use) => {
        if (EVALUATORS.includes(use.path)) forbid(use.node, `\`${use.path}\``);
        else if (PARTLY_ALLOWED.has(use.path) && escapes(use)) {
          forbid(use.node, `Indirect use of \`${use.path || "globalThis"}\``);
        }
      }),
      ImportExpression: (node) => forbid(node, "`import()`"),
    }),
  ),
};

function checkModule(
  node:
    | Deno.lint.ImportDeclaration
    | Deno.lint.ExportAllDeclaration
    | Deno.lint.ExportNamedDeclaration,
  forbid: Forbid,
): void {
  if (!node.source || !HOST_MODULE.test(node.source.value) || isType(node)) return;
  const names = node.type === "ExportAllDeclaration" ? [] : node.specifiers;
  if (names.length === 0 || !names.every(isType)) forbid(node, `\`${node.source.value}\``);
}

function isType(node: object): boolean {
  const { importKind, exportKind } = node as { importKind?: string; exportKind?: string };
  return (importKind ?? exportKind) === "type";
}

/** `Date()` reads the clock whatever its arguments, and `new Date()` when it may have none. */
function readsClock(date: Node): boolean {
  const call = parentOf(date);
  if (call?.type === "CallExpression") return call.callee === date;
  return call?.type === "NewExpression" && call.callee === date &&
    call.arguments.every((argument) => argument.type === "SpreadElement");
}
