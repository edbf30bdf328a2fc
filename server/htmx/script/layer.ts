/** The server's side of the script: it serves it, puts it in each page, and checks a page's user. */
import { chain, runnable } from "../../../runtime/kernel.ts";
import { gen, type Program } from "../../../runtime/mod.ts";
import { digest } from "../../../runtime/support.ts";
import { escapeText } from "../../html/escape.ts";
import { anythingStands, isSafe } from "../../lifecycle/retry_advice.ts";
import { draft, HTML } from "../../reply/makers.ts";
import { problem } from "../../reply/problem.ts";
import { redirect } from "../../reply/redirect.ts";
import type { Draft, Reply } from "../../reply/reply.ts";
import type { Context } from "../../request/context.ts";
import type { Exchange } from "../../request/exchange.ts";
import type { Routing } from "../../routing/compile.ts";
import { Layer } from "../../routing/middleware.ts";
import { ENGLISH, type Messages } from "./messages.ts";
import { scriptText } from "./text.ts";

export type { Messages };

const PATH = "/typelang.js";
/** The mark of a page that was made for no user, and so may be used by anyone. */
const NOBODY = "nobody";
const NOT_KEPT = { "cache-control": "no-store" };

type Check = (next: Program<Reply>) => Program<Reply>;

export interface ScriptOptions {
  /** Gives the id of whoever is signed in, as a route would give its reply. */
  readonly user: (context: Context) => unknown;
  /** Yields whether the mark in a form that the browser sent itself is one that `test` accepts. */
  readonly formHasMark: (
    context: Context,
    test: (mark: string) => boolean,
  ) => Program<boolean, unknown>;
  /** Runs `check` around `next`, at the place where the user is known. */
  readonly whereKnown: (context: Context, next: Program<Reply>, check: Check) => Program<Reply>;
  readonly messages: Partial<Messages> | undefined;
}

export function scriptLayer({ user, formHasMark, whereKnown, messages }: ScriptOptions): Layer {
  const text = scriptText({ ...ENGLISH, ...messages });
  let version: string | undefined;
  const versionOf = () => version ??= digest(text).slice(0, 12);

  /** A mark stands for a user in pages and headers. It is no credential. */
  function markOf(context: Context): Program<string> {
    const marked = (id: unknown) => (id ?? null) === null ? NOBODY : digest(`${id}`).slice(0, 22);
    return chain(runnable(user(context)), marked) as Program<string>;
  }

  function script({ query }: Context): Draft {
    const lasting = query.get("v") === versionOf();
    const headers = { "cache-control": lasting ? "max-age=31536000, immutable" : "no-cache" };
    return draft(text, "text/javascript; charset=utf-8", { headers });
  }

  function withTag(reply: Draft, context: Context): Draft | Program<Draft> {
    const { body, type } = reply;
    if (type !== HTML || typeof body !== "string" || !body.includes("</head>")) return reply;
    return chain(markOf(context), (mark: string) => {
      const { app } = context as Exchange;
      const deduplicates = takesKeys(app as unknown as Routing);
      const settings = JSON.stringify({ user: mark, deduplicates, errorTarget: app.errorTarget });
      const src = escapeText(`${prefixOf(context as Exchange)}${PATH}?v=${versionOf()}`);
      const tag = `<script src="${src}" data-settings="${escapeText(settings)}"></script>`;
      const tagged = (page: string) => page.replace("</head>", () => `${tag}</head>`);
      // A layout further out starts again from the markup that has no doctype.
      const { unwrapped } = reply.extras;
      return reply.withBody(tagged(body), HTML)
        .withExtras({ unwrapped: unwrapped && tagged(unwrapped) });
    }) as Program<Draft>;
  }

  /** A request that the script made, from a page whose mark is `claimed`. */
  function* fromScript(context: Context, next: Program<Reply>, claimed: string) {
    const before = yield* markOf(context);
    if (isAnother(claimed, before)) return turnAway({ "hx-user-changed": "true" });
    const reply = (yield* next) as Draft;
    const after = isSafe(context.method) ? before : yield* markOf(context);
    const gone = claimed !== NOBODY && before === NOBODY && after === NOBODY;
    const signIn = gone ? leadsAway(reply, context) : null;
    if (signIn !== null && !(yield* anythingStands)) return turnAway({ "hx-signed-out": signIn });
    return reply.withHeaders({
      "hx-user": gone ? "gone" : after === before ? "same" : after,
      "hx-may-stand": reply.problem?.mayStand && reply.status === 409 ? "true" : undefined,
    });
  }

  function* fromForm(context: Context, next: Program<Reply>) {
    const now = yield* markOf(context);
    const refused = now !== NOBODY && (yield* formHasMark(context, (mark) => isAnother(mark, now)));
    return refused ? backToPage(context) : yield* next;
  }

  return new Layer({}, (context, next) => {
    const safe = isSafe(context.method);
    if (safe && context.path === PATH) return script(context);
    const claimed = context.headers.get("hx-user");
    const checked = whereKnown(context, next, (inner) => {
      if (claimed !== null) return gen(() => fromScript(context, inner, claimed));
      return (safe ? inner : gen(() => fromForm(context, inner))) as Program<Reply>;
    });
    // What htmx swaps in has no head, so only a page that the browser loads needs the tag.
    return claimed !== null ? checked : chain(checked, (reply: Draft) => withTag(reply, context));
  });
}

const keyedApps = new WeakMap<Routing, boolean>();

/** Whether `idempotent` is around every route that may write. Only then does the script repeat one. */
function takesKeys(app: Routing): boolean {
  const hasIt = (layers: readonly Layer[]) =>
    layers.some(({ options }) => "idempotencyKey" in options);
  if (!keyedApps.has(app)) {
    const writing = app.routes.filter(({ pattern }) => !isSafe(pattern.method));
    const each = writing.length > 0 && writing.every(({ layers }) => hasIt(layers));
    keyedApps.set(app, each || hasIt(app.layers));
  }
  return keyedApps.get(app)!;
}

function isAnother(claimed: string, now: string): boolean {
  return claimed !== NOBODY && now !== NOBODY && claimed !== now;
}

function turnAway(reason: Record<string, string>): Draft {
  return draft(null, undefined, { status: 403, headers: { ...NOT_KEPT, ...reason } });
}

/** Where `reply` would take the visitor, as a refusal by `authenticate` does. */
function leadsAway(reply: Draft, { method }: Context): string | null {
  if (reply.header("idempotent-replayed") !== null) return null;
  const redirects = !isSafe(method) && reply.status >= 300 && reply.status < 400;
  return reply.header("hx-redirect") ?? (redirects ? reply.header("location") : null);
}

/** Loads the form's page again, for whoever is signed in now. */
function backToPage({ headers, url }: Context): Reply {
  const page = URL.parse(headers.get("referer") ?? "");
  if (page?.host === url.host) return redirect(page, { headers: NOT_KEPT });
  const detail = "That page was made for another sign-in, so nothing was saved. Please reload it.";
  return problem(403, { detail });
}

/** The base path and the prefix of any mount. */
function prefixOf({ outerPath, path }: Exchange): string {
  return outerPath.endsWith(path) ? outerPath.slice(0, -path.length) : outerPath;
}
