/** https://datatracker.ietf.org/doc/draft-ietf-httpapi-idempotency-key-header/ */
import { type Async, defer, Exception, gen, type Program, seq } from "../runtime/mod.ts";
import { inRange } from "../runtime/support.ts";
import {
  computation,
  inRequest,
  isSafe,
  markKeyed,
  outsideTransaction,
  peekAtBody,
  providedInside,
  type Refusing,
  type TakesKey,
} from "../server/hooks.ts";
import { type Context, type Middleware, middleware, problem, type Reply } from "../server/mod.ts";
import type { Store, StoreUnavailable } from "../storage/store/mod.ts";
import { lastingName } from "./auth/identity.ts";
import { type Caller, callerOf, type Decision, KEY } from "./idempotency/caller.ts";
import { Claim, type Policy } from "./idempotency/claim.ts";
import { describe, inSession, type Keyed } from "./idempotency/places.ts";

/** @internal */
export interface IdempotentOptions {
  /**
   * Answers 400 to a request that has no key. By default it runs as always. It may be added for one
   * group, inside the app's own `idempotent()`.
   */
  readonly required?: boolean;
  /** How long a key is remembered, from when its request began. The default is one day. */
  readonly ttlMs?: number;
  /** How long a repeat waits for the first request before it gets 409. The default is 10 seconds. */
  readonly waitMs?: number;
  /**
   * How long a request may give no sign of life before it counts as dead. The default is 10
   * seconds. A running one gives three in that time. After a crash, a repeat waits this long for
   * its fresh run. `Store.memory()` needs no lease, since it knows which requests are running.
   */
  readonly leaseMs?: number;
  /**
   * What stays the same about an `Identity`. The default is its `id`, its `sub`, or else all of it.
   * Give it if that can change between two tries, or is not unique.
   */
  readonly caller?: (who: never) => string | number | bigint;
}

const MISSING = problem(400, { detail: "This request needs an Idempotency-Key header." });
const MALFORMED = problem(400, {
  detail: "An idempotency key must be one string of 1 to 255 printable ASCII characters.",
});
/** Stops the middleware that has introduced the caller. Its reply is replaced. */
const ANSWERED = Exception.fail({
  tag: "BadRequest",
  status: 409,
  detail: "It has been answered.",
});

/**
 * Runs a request once for each `Idempotency-Key` header or `idempotencyField`, and gives a repeat the
 * same reply. A key belongs to the `Identity`, or else to the session. Keys are kept in the `Store`.
 *
 * The header follows the IETF's draft, and its quotes may be left out. OpenAPI shows it.
 *
 * A repeated sign-up or login gets the first one's cookie, whichever cookie the client sends. With
 * no identity or session, a key belongs to whoever knows it and sends the same `Authorization`. A
 * key of under 22 characters, which two strangers might both pick, must then also come from the
 * same address, and with no session. The reply to any key that short is tied to the caller's
 * `Authorization` or session cookie, and a repeat with other credentials gets 409.
 *
 * It may be listed before or after sessions, authentication and `timeout`. The key is claimed once
 * the caller is known, so a revoked token gets no reply, and middleware before that point runs for
 * repeats too. A transaction that is open by then is rolled back, and begins again after the claim.
 * A request that was only frozen, and whose key has been taken over, writes nothing and answers
 * 503.
 *
 * A reply is not kept if the request was cancelled, or slow to stop after a timeout. A `Response`
 * whose body is not complete yet counts as streamed. A request that writes costs a read and
 * three writes in the store, one more read with a session, and two more writes if it starts one. In
 * `Store.memory()`, unless it is recorded or has written before it gets here, it needs neither the
 * first read nor the second write.
 *
 * `Store.memory()` gives keys a `maxEntries` and a `maxBytes` of their own. When those are used up
 * it logs that, and a new key gets 503. It may drop a reply to make room, but never a key. A
 * recording has a stand-in for a key.
 *
 * ```ts
 * import { idempotent } from "@typelang/core/middleware";
 * import { createApp, json, route } from "@typelang/core/server";
 * import { Store } from "@typelang/core/store";
 *
 * const takeTicket = route("POST /tickets", function* () {
 *   return json((yield* Store.increment("tickets")).count);
 * });
 * export default createApp({ routes: [takeTicket], middleware: [idempotent()] });
 * ```
 */
export function idempotent(
  options: IdempotentOptions = {},
): Middleware<never, Store | Async | Exception<StoreUnavailable>> & Refusing {
  const { required = false, ttlMs = 86_400_000, waitMs = 10_000, leaseMs = 10_000 } = options;
  inRange("set up idempotent", "leaseMs", leaseMs, 1, 3_600_000);
  inRange("set up idempotent", "ttlMs", ttlMs, 1, 1e13);
  inRange("set up idempotent", "waitMs", waitMs, 0);
  const policy = { ttlMs, waitMs, leaseMs };
  const nameOf = options.caller ?? lastingName;

  /** Yields the reply, if the route is not to run. */
  function* answer(context: Context, caller: Caller) {
    if (caller.decision === undefined) {
      const read = yield* peekAtBody(context, KEY);
      const keyed = yield* computation(() => describe(context, caller, read(), nameOf));
      if (keyed === "none") caller.decision = {};
      else if (keyed === "malformed") caller.decision = { reply: MALFORMED };
      else yield* claimKey(context, caller, keyed, policy);
    }
    return replyFor(context, caller.decision!);
  }

  function replyFor(context: Context, { id, reply }: Decision): Reply | undefined {
    const lacking = required && id === undefined && context.route !== undefined;
    return reply ?? (lacking ? MISSING : undefined);
  }

  function* guard(context: Context, caller: Caller, next: Program<Reply>) {
    const count = providedInside(context, layer).filter(introducesCaller).length;
    let instead: Reply | undefined;
    if (count === 0) instead = yield* answer(context, caller);
    else {
      const step = seq().then(() => gen(() => answer(context, caller))).return((reply) => {
        instead = reply;
        return reply && ANSWERED;
      });
      caller.awaited = { count, step: step as Program<unknown> };
    }
    const reply = instead ?? (yield* next);
    // It may be set while the layers inside are running.
    return instead ?? reply;
  }

  const takesKey: TakesKey = { idempotencyKey: { required } };
  const layer: unknown = middleware(
    { errorStatuses: [400, 409, 422, 503], ...takesKey },
    (context, next) => {
      if (isSafe(context.method)) return next;
      const caller = callerOf(context);
      if (caller !== undefined) return guard(context, caller, next);
      return replyFor(context, {}) ?? next;
    },
  );
  return layer as never;
}

const introducesCaller = (capability: string) =>
  capability === "Identity" || capability === "Session";

function claimKey(context: Context, caller: Caller, keyed: Keyed, policy: Policy) {
  markKeyed(context);
  const claim = new Claim(keyed, policy, () => {
    const id = caller.identity ? undefined : caller.started?.get(caller.session?.name ?? "");
    return id === undefined ? undefined : () => inSession(context, keyed.known, id);
  });
  // In a transaction, others could not see the claim, and a repeat could not see the first one end.
  return outsideTransaction(claim.take((decision) => caller.decision = decision));
}

/**
 * The request's idempotency key, or undefined if it has none, as a digest that is different for each
 * caller. It is safe to store, and to pass on as the key of a workflow or of another service.
 *
 * ```ts
 * import { idempotencyKey } from "@typelang/core/middleware";
 * import { json, route } from "@typelang/core/server";
 *
 * const order = route("POST /orders", function* () {
 *   return json({ reference: yield* idempotencyKey() });
 * });
 * ```
 */
export function idempotencyKey(): Program<string | undefined> {
  return inRequest((context) =>
    defer(() => {
      const { header = null, decision } = callerOf(context) ?? {};
      if (header !== null && decision === undefined) {
        throw new Error(
          "Cannot read the idempotency key: list idempotent() before whatever reads it",
        );
      }
      return decision?.id;
    })
  );
}
