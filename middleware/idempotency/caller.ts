/**
 * Whose a key is. Sessions and authentication introduce the caller here, and the key is claimed when
 * the last of them has, whether they are listed before `idempotent` or after it.
 */
import type { Program } from "../../runtime/mod.ts";
import { hasForm, isSafe } from "../../server/hooks.ts";
import type { Context, Reply } from "../../server/mod.ts";
import { PerRequest } from "../per_request.ts";

/** The name of the header, and of a form's field. */
export const KEY = "idempotency-key";

export interface Caller {
  /** The header's value. With none, a form may have the key. */
  readonly header: string | null;
  identity?: { readonly who: unknown };
  /** The session's cookie, and whether it still names a session. */
  session?: { readonly name: string; readonly id: string | undefined; readonly live: boolean };
  /** The ids of the sessions that this request has started, by the name of their cookie. */
  started?: Map<string, string>;
  /** What has been found out. A transaction around the middleware may run it again. */
  decision?: Decision;
  /** What is to run once `count` more introductions have been made. */
  awaited?: { count: number; readonly step: Program<unknown> };
}

export interface Decision {
  /** The key's digest, if there is a key. */
  readonly id?: string;
  /** The reply, if the route is not to run. */
  readonly reply?: Reply;
}

const callers = new PerRequest<Caller>();

/** Undefined for a request that can have no key. */
export function callerOf(context: Context): Caller | undefined {
  if (isSafe(context.method)) return undefined;
  const known = callers.get(context);
  if (known !== undefined) return known;
  const header = context.headers.get(KEY);
  return header === null && !hasForm(context) ? undefined : callers.set(context, { header });
}

/** If it gives a program, that must run before the route. It fails if the route is not to run. */
export function introduce(
  context: Context,
  known: Pick<Caller, "identity" | "session">,
): Program<unknown> | undefined {
  const caller = callerOf(context);
  if (caller === undefined) return undefined;
  const { awaited } = Object.assign(caller, known);
  return awaited !== undefined && --awaited.count <= 0 ? awaited.step : undefined;
}
