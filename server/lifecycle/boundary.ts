/**
 * What stands around the route and around each middleware. It turns an error into a reply, and
 * decides whether the reply that leaves it stands for a failure.
 */
import { Html } from "../html/html.ts";
import {
  closeScope,
  type Fiber,
  type Frame,
  type Halt,
  openScope,
  type Part,
} from "../../runtime/kernel.ts";
import { isReplyable, toDraft } from "../reply/makers.ts";
import { Draft, type Failure } from "../reply/reply.ts";
import type { Ending } from "./ending.ts";
import { ERROR_REPLY } from "./errors.ts";

export class Boundary implements Frame, Part {
  declare private readonly scope: number;
  declare private readonly position: number;
  /** The part that had ended last when this one began. Any later one ran inside it. */
  declare private readonly before: Part | undefined;
  declare private failure: Failure | undefined;

  constructor(fiber: Fiber) {
    this.scope = openScope(fiber);
    this.position = (fiber.scheduler.host as Ending).pending?.position ?? 0;
    this.before = fiber.part;
    this.failure = undefined;
  }

  /**
   * A reply made from a failure's reply is still that failure. So is any other result, except a new
   * reply that says the request worked: that has handled the failure, as a `catch` would.
   */
  failureBehind(value: unknown): Failure | undefined {
    const own = value instanceof Draft ? value.extras.failure : undefined;
    return own ?? (this.failure === undefined || saysItWorked(value) ? undefined : this.failure);
  }

  resume(value: unknown, fiber: Fiber): unknown {
    const ending = fiber.scheduler.host as Ending;
    let reply;
    try {
      reply = toDraft(value, ending);
    } catch (error) {
      return this.unwind(fiber.defect(error), fiber);
    }
    const inner = fiber.part === this.before ? undefined : fiber.part as Boundary;
    const failure = this.failure ??= reply.extras.failure ?? inner?.failureBehind(reply);
    fiber.part = this;
    if (failure === undefined) return reply;

    if (reply.extras.failure !== failure) reply = reply.withExtras({ failure });
    ending.pending?.undo(this.position, failure.position);
    if (!this.#holds(fiber) || ending.streams(reply)) return reply;
    fiber.stack.push(this);
    return closeScope(fiber, this.scope, reply, failure.halt);
  }

  /** What the failed part did is rolled back first, so that the error's reply does not see it. */
  unwind(halt: Halt, fiber: Fiber): unknown {
    const { exchange, pending } = fiber.scheduler.host as Ending;
    if (exchange.upgraded) exchange.expectUpgrade();
    const cancelled = halt.a.tag === "Cancelled";
    this.failure = { halt, position: pending?.position ?? 0 };
    // A part that timed out may end after the reply to that has been made, whose changes must stay.
    pending?.undo(this.position, this.failure.position, cancelled);
    fiber.part = this;
    if (cancelled) return halt;
    fiber.stack.push(this, ERROR_REPLY);
    return this.#holds(fiber) ? closeScope(fiber, this.scope, halt) : halt;
  }

  #holds(fiber: Fiber): boolean {
    return openScope(fiber) > this.scope && !(fiber.scheduler.host as Ending).inFirstOrder;
  }
}

/** A redirect does not say so, since it may lead to an error page or to a login. */
function saysItWorked(value: unknown): boolean {
  if (!isReplyable(value)) return false;
  if (value instanceof Html) return true;
  const has = (name: string) =>
    (value instanceof Draft ? value.header(name) : value.headers.get(name)) !== null;
  return value.status < 300 && !has("hx-redirect") && !has("hx-location");
}
