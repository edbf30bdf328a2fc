import { defer, gen, type Needs, type Program } from "../runtime/mod.ts";
import {
  type AsProgram,
  computation,
  hasForm,
  type Messages,
  peekAtBody,
  scriptLayer,
} from "../server/hooks.ts";
import type { Context, Middleware } from "../server/mod.ts";
import { KEY } from "./idempotency/caller.ts";
import { sessionKeys } from "./session_keys.ts";

/**
 * Adds a script to every page that makes one press one effect under htmx 4. It gives each submission
 * a key, sends it again if its reply is lost and the app lists `idempotent`, keeps what was typed,
 * and reloads a page whose user is no longer the one signed in. List it after `session` and before
 * your layout.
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
   * so it also reloads when the same user has signed in again.
   */
  readonly user?: (context: Context) => T;
  /** Words to use in place of the English ones. */
  readonly messages?: Partial<Messages>;
} = {}): Middleware<never, Needs<AsProgram<T>>> {
  const { user = (context: Context) => sessionKeys.get(context)?.(), messages } = options;
  return scriptLayer({ user, formHasMark, messages }) as never;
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
