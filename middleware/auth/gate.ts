/** What all authentication shares: find the caller, then let the request in or refuse it. */
import {
  defer,
  defineInterface,
  type Needs,
  op,
  type Program,
  provide,
  seq,
  type Yields,
} from "../../runtime/mod.ts";
import type { AsProgram, StepOrGenerator } from "../../runtime/support.ts";
import { runnable } from "../../server/hooks.ts";
import type { Middleware, Reply } from "../../server/mod.ts";
import { Identity } from "./identity.ts";

/**
 * Any value. As a constraint it keeps a caller's `role: "admin"` from widening to `string`.
 * @internal
 */
export type Anyone = "" | NonNullable<unknown> | null | undefined | void | {
  readonly [field: string]: Anyone;
} | readonly Anyone[];

/**
 * A step that yields the caller, or something falsy. A `None` or an `Err` is an object like any
 * other, and would let everyone in.
 * @internal
 */
export type Identifying<T> =
  [Extract<Yields<AsProgram<T>>, { readonly tag: "None" | "Err" }>] extends [never]
    ? StepOrGenerator<T>
    : "Yield the identity or undefined, not an Option or a Result";

/**
 * The middleware that provides what such a step yields, and has its needs.
 * @internal
 */
export type Authentication<T> = Middleware<
  Identity<Exclude<Yields<AsProgram<T>>, undefined | null | false | void>>,
  Needs<AsProgram<T>>
>;

const Credentials = defineInterface("Credentials", {
  check: op<(read: () => unknown) => unknown>(),
});
const checking = provide(Credentials.handler({ check: (read) => defer(() => runnable(read())) }));

/**
 * Runs a step that reads credentials as one operation. A recording has no credentials in it, so a
 * replay takes this operation's answer and does not run the step.
 */
export function confidential(read: () => unknown): Program<unknown> {
  return checking(Credentials.check(read));
}

/** Runs `next` as whoever `identify` yields. The caller's signature accounts for what that needs. */
export function admit(
  identify: () => unknown,
  next: Program<Reply, Identity>,
  refuse: () => Reply | Program<Reply>,
): Program<Reply> {
  return seq()
    .then(() => confidential(identify))
    .return((who) => who ? provide(Identity.with<unknown>(who))(next) : refuse());
}

/** Takes a time that depends on the length of `given` alone, so timing tells nothing of `secret`. */
export function isSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let index = 0; index < given.length; index++) {
    difference |= given.charCodeAt(index) ^ secret.charCodeAt(index % secret.length);
  }
  return difference === 0;
}

/** https://www.rfc-editor.org/rfc/rfc9110#section-11.5 */
export function challenge(scheme: string, realm = "restricted"): string {
  if (/[^\x20-\x7e]/.test(realm)) {
    const shown = JSON.stringify(realm);
    throw new TypeError(`Cannot set up ${scheme} auth: the realm ${shown} is not printable ASCII`);
  }
  return `${scheme} realm="${realm.replace(/["\\]/g, "\\$&")}"`;
}
