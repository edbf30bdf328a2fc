import {
  type Capability,
  defineInterface,
  type Handler,
  op,
  type Program,
} from "../../runtime/mod.ts";
import { inRequest } from "../../server/hooks.ts";
import { introduce } from "../idempotency/caller.ts";

/**
 * The need to know who is calling, as a value of the type `Who`. Authentication meets it.
 *
 * A function that calls `Identity.get<User>()` has the need `Identity<User>`. An identity cannot be
 * falsy, such as `0` or `""`. Nor can it be an `Option` or a `Result`, because even a `None` is an
 * object and would let the caller in. A recording keeps the verdict and not the credentials, and
 * replays without them.
 */
export interface Identity<in Who = unknown> extends Capability<"Identity", Who> {}

const Caller = defineInterface("Identity", { get: op<() => unknown>({ kind: "local" }) });
const get = Caller.get();

/**
 * Who is calling. A route that asks does not compile outside authentication, nor inside one that
 * identifies callers as another type.
 *
 * ```ts
 * import { stack } from "@typelang/core";
 * import { Identity } from "@typelang/core/middleware";
 *
 * await stack(Identity.with({ name: "Ada" })).run(Identity.get<{ name: string }>());
 * ```
 */
export const Identity: {
  /** Yields the caller. */
  get<Who>(): Program<Who, Identity<Who>>;
  /** Stands for the capability, as in `middleware({ provides: Identity.spec<User>() }, …)`. */
  spec<Who>(): Identity<Who>;
  /** Answers with `who`: for tests, and for authentication of your own. */
  with<Who>(who: Who): Handler<Identity<Who>>;
} = {
  get: () => get as never,
  spec: () => Caller.spec as never,
  with: (who) =>
    Caller.handlerWith({
      setup: () => inRequest((context) => introduce(context, { identity: { who } })),
      operations: () => ({ get: () => who }),
      pure: true,
    }) as never,
};

/** What stays the same about a caller from one request to the next. */
export function lastingName(who: unknown): unknown {
  // Every string has a method named `sub`.
  if (typeof who !== "object") return who;
  const { id, sub } = Object(who);
  return id ?? sub ?? who;
}
