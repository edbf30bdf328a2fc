import { defer, gen, type Needs, type Program } from "../runtime/mod.ts";
import type { AsProgram } from "../runtime/support.ts";
import {
  computation,
  hasForm,
  type Messages,
  peekAtBody,
  providedInside,
  scriptLayer,
} from "../server/hooks.ts";
import type { Context, Middleware, Reply } from "../server/mod.ts";
import { KEY } from "./idempotency/caller.ts";
import { awaitingSession } from "./per_request.ts";
import { visits } from "./session_capability.ts";

/**
 * Adds a script to every page that makes one press one effect under htmx 4. It gives each submission
 * a key, sends it again if its reply is lost and the app lists `idempotent`, keeps what was typed,
 * and reloads a page whose user is no longer the one signed in. List it before your layout.
 *
 * The script is served at `/typelang.js`. A write is any request but GET, HEAD, OPTIONS and QUERY.
 * While one is under way, its button is dimmed and closing the tab asks first. The app's own 503 or
 * 504 is not repeated if its `Retry-After` is over 5 seconds. A reply that comes after a newer one
 * for the same place is dropped. Text that was typed since the press moves to the new field with
 * that `id` or `name`, and a second press of a link such as "Next" goes to the new link with that
 * `id` or text. An `hx-sync` of your own replaces the script's order for that element, and with
 * `queue all` the same press again is a new request.
 *
 * `data-each-press` goes on a button or around it. Under `data-clear`, text that was not saved
 * comes back if the form is empty. A list in that form with `data-unsent` gets a line for each
 * entry that is not saved yet, whose `data-state` is `sending`, `refused` or `unknown`. One is
 * added if the form has none.
 *
 * A save does not replace an element with `data-keep` if the visitor has typed on. If its parent
 * has an `id`, it stays there even when a reply leaves it out. Escape presses a form's button with
 * `data-cancel`, and so does sending the form untouched, which would write old values back. A
 * control with `data-focus`, in an `<li>` or `<tr>` that has an `id`, gets the focus when a reply
 * removes the focused control of that row, or a row beside it.
 *
 * To change the look, style `[data-sending]` and `#typelang-notice p`. Any rule of yours wins.
 *
 * ```ts
 * import { browserScript, defineSession, idempotent, session } from "@typelang/core/middleware";
 * import { createApp } from "@typelang/core/server";
 *
 * const Session = defineSession<{ userId: string }>();
 * const script = browserScript({
 *   user: function* () {
 *     return (yield* Session.get()).userId;
 *   },
 * });
 * createApp({ routes: [], middleware: [session(Session), script, idempotent()] });
 * ```
 */
export function browserScript<T extends UserId = undefined>(options: {
  /**
   * Yields the id of whoever is signed in, or undefined. By default a page belongs to its session,
   * so it also reloads when the same user has signed in again. It runs for each page and each
   * request of htmx, so read the session and not the database. A page that was made for nobody is
   * not checked. The page gets a digest of the id, `HX-User`, which is no credential.
   */
  readonly user?: (context: Context) => T;
  /**
   * Words to use in place of the English ones. The fields are `trying`, `waiting`, `unknown`,
   * `refused`, `unreachable`, `offline`, `stale`, `signedOut`, `signIn` and `typedSince`, and
   * `entrySending`, `entryRefused` and `entryUnknown`, in which `{}` stands for the entry.
   */
  readonly messages?: Partial<Messages>;
} = {}): Middleware<never, Needs<AsProgram<T>>> {
  const { user = (context: Context) => visits.get(context)?.key, messages } = options;
  const layer: unknown = scriptLayer({
    user,
    formHasMark,
    messages,
    whereKnown(context, next, check) {
      const known = options.user !== undefined || visits.get(context) !== undefined;
      if (known || !providedInside(context, layer).includes("Session")) return check(next);
      awaitingSession.set(context, (inner) =>
        gen(function* () {
          const reply = yield* check(inner as Program<Reply>);
          // A page will get its user's mark, so the session must count as read, and keep it private.
          if (reply.header("content-type")?.startsWith("text/html")) user(context);
          return reply;
        }));
      return next;
    },
  });
  return layer as never;
}

/** @internal */
export type Id = string | number | bigint | null | undefined;

/** @internal */
export type UserId = Id | Program<Id, unknown> | Generator<Program<unknown, unknown>, Id, never>;

/**
 * The script ends the key of a plain form with the mark of the page's user. A recording redacts the
 * key and its parts, so only the verdict leaves the computation.
 */
function formHasMark(context: Context, test: (mark: string) => boolean): Program<boolean, unknown> {
  if (!hasForm(context)) return defer(() => false);
  return gen(function* () {
    const read = yield* peekAtBody(context, KEY);
    return yield* computation(async () => {
      const body = await read();
      const key = "fields" in body ? body.fields.find(([name]) => name === KEY)?.[1] : undefined;
      const mark = /^[\da-f]{32}\.([\w-]{1,22})$/.exec(`${key}`)?.[1];
      return mark !== undefined && test(mark);
    });
  });
}
