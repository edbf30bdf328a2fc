import { Async, Exception, fn, pipe, type Program, provide } from "../runtime/mod.ts";
import { inRange } from "../runtime/support.ts";
import { afterCommit, isEndless, isStreamed, onlyWhile, whateverHappens } from "../server/hooks.ts";
import {
  type Context,
  type CookieOptions,
  empty,
  type Middleware,
  middleware,
} from "../server/mod.ts";
import { Store, type StoreUnavailable } from "../storage/store/mod.ts";
import { FOREIGN, isForged } from "./forgery.ts";
import { callerOf, introduce } from "./idempotency/caller.ts";
import { awaitingSession } from "./per_request.ts";
import { personalCaching } from "./personal.ts";
import { type Contents, type Session, Visit, visitHandler, visits } from "./session_capability.ts";
import {
  checkContents,
  createSession,
  extendSession,
  hashId,
  isStale,
  keyOf,
  newId,
  type Policy,
  readSession,
  updateSession,
} from "./session_records.ts";

/** @internal */
export interface SessionOptions {
  /**
   * How long a session lasts with no request. The default is one day. A request that changes
   * nothing extends it at most once a minute, or once in a tenth of this time if that is shorter,
   * so it can end that much earlier.
   */
  readonly idleMs?: number;
  /**
   * How long it lasts from its start or its login, however busy. The default is 30 days. The most
   * is 400 days.
   */
  readonly absoluteMs?: number;
  /** The cookie's name (default `session`) and attributes. */
  readonly cookie?: Omit<CookieOptions, "maxAge"> & { readonly name?: string };
}

const DAY = 86_400_000;

/**
 * Gives the routes inside it a session, which is kept in the `Store` and named by a cookie. It is
 * loaded before them, and saved once the request has committed. If the store is unavailable the
 * reply is 503. A request that has the cookie must pass the check that `csrf` makes, or it gets 403.
 *
 * A visitor for whom nothing is stored gets no cookie. A request that fails keeps only a logout,
 * and a cancelled one keeps nothing. Its changes are also dropped if the session ended while it
 * ran. A stream or a socket sees the session as it was when its route returned. If that route read
 * it, the store is read before each message. A full memory store drops sessions, first those whose
 * visitor never came back.
 *
 * A reply whose route used the session gets `Vary: Cookie`. If the visitor has a session, it also
 * gets `Cache-Control: private`, as does every reply behind `authenticate`, unless you set that
 * header. HTML, and anything that a browser asked for, gets `no-store` too, so that Back does not
 * show it after signing out.
 *
 * A recording holds no session id. It does hold the data, except for fields that are named like
 * secrets.
 *
 * ```ts
 * import { defineSession, session } from "@typelang/core/middleware";
 * import { createApp, redirect, route } from "@typelang/core/server";
 *
 * const Session = defineSession<{ theme: string }>();
 * const choose = route("POST /theme/:theme", function* ({ params }) {
 *   yield* Session.set({ theme: params.theme });
 *   return redirect("/");
 * });
 * export default createApp({ routes: [choose], middleware: [session(Session)] });
 * ```
 */
export function session<Data>(
  definition: { readonly spec: Session<Data> },
  options: SessionOptions = {},
): Middleware<Session<Data>, Store | Async | Exception<StoreUnavailable>> {
  const { idleMs = DAY, absoluteMs = 30 * DAY, cookie: { name = "session", ...cookie } = {} } =
    options;
  if (definition?.spec?.capability !== "Session") {
    throw new TypeError("Cannot make sessions: the first argument must come from defineSession()");
  }
  inRange("make sessions", "idleMs", idleMs, 1, 400 * DAY);
  inRange("make sessions", "absoluteMs", absoluteMs, 1, 400 * DAY);
  // A cookie that browsers would refuse stops start-up, and not the first login.
  empty().withCookie(name, "", cookie);
  const policy = { name, idleMs, absoluteMs };

  return middleware(
    { provides: definition.spec, errorStatuses: [403, 503] },
    function* (context, next) {
      const id = context.cookies.get(name);
      if (id && isForged(context)) return FOREIGN;
      const found = id ? yield* readSession(policy, keyOf(yield* hashId(policy, id))) : undefined;
      const claiming = introduce(context, { session: { name, id, live: found !== undefined } });
      if (claiming !== undefined) yield* claiming;
      const visit = visits.set(context, new Visit(context, found?.record, found?.key));
      const inner = awaitingSession.get(context)?.(next) ?? next;
      let reply = yield* provide(visitHandler(visit))(inner);
      visit.replied = true;

      // A route that returns a 5xx of its own has not failed, yet only its logout is kept.
      const refused = reply.status >= 500;
      const saves = refused ? visit.loggedOut : visit.changes.length > 0;
      const ended = saves && (visit.loggedOut || visit.loggedIn);
      const continues = found !== undefined && !ended;
      if (saves && !refused) checkContents(visit.contents);
      const starts = saves && !continues && !refused && !isEmpty(visit.contents);
      const started = starts ? yield* start(policy, context, visit.contents) : undefined;
      if (started) {
        reply = reply.withCookie(name, started.token, { ...cookie, maxAge: absoluteMs / 1000 });
      } else if (ended && id) reply = reply.withCookie(name, "", { ...cookie, maxAge: 0 });
      // A logout, or a deadline that is put off, holds whatever becomes of the request.
      if (found !== undefined && ended) {
        const end = Store.delete(found.key);
        yield* visit.loggedOut ? whateverHappens(end) : save(end);
      } else if (found !== undefined && saves) {
        yield* save(updateSession(policy, found, visit.changes));
      } else if (found !== undefined) {
        const now = yield* Async.now();
        if (isStale(policy, found, now)) yield* extendSession(policy, found, now);
      }

      // A stream that has read the session may be private, so it ends with it, on any instance.
      // A new session is stored before an event stream or a socket begins, but after another body.
      if (continues ? isStreamed(reply) : started && isEndless(reply as never)) {
        const { key } = started ?? found!;
        yield* onlyWhile(reply, () => isLive(policy, key, visit, continues));
      }

      if (visit.uses === 0) return reply;
      const caching = (started ?? found) && personalCaching(reply, context);
      return reply.withHeaders({ vary: "Cookie", "cache-control": caching });
    },
  );
}

const isEmpty = ({ data, flashes }: Contents) => Object.keys(data).length + flashes.length === 0;

const start = fn(function* (policy: Policy, context: Context, contents: Contents) {
  const { token, digest } = yield* newId(policy);
  const caller = callerOf(context);
  if (caller !== undefined) (caller.started ??= new Map()).set(policy.name, token);
  yield* save(createSession(policy, keyOf(digest), contents));
  return { token, key: keyOf(digest) };
});

/** With `continues`, it leaves what it finds for the gates that let the session in. */
const isLive = fn(function* (policy: Policy, key: string, visit: Visit, continues: boolean) {
  if (visit.uses === 0) return true;
  const latest = (yield* readSession(policy, key))?.record;
  if (continues) visit.latest = latest;
  return latest !== undefined;
});

type Write = Program<unknown, Store | Async | Exception<StoreUnavailable>>;

/** If the write fails, the error says whether trying the request again would repeat its work. */
function save(write: Write): Write {
  return afterCommit((committed) =>
    committed
      ? pipe(
        write,
        Exception.catchAll((error) => Exception.fail<StoreUnavailable>({ ...error, committed })),
      )
      : write
  );
}
