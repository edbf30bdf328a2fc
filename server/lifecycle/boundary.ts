/**
 * The unit around the route, and around each middleware. It turns an error into a reply, which the
 * middleware outside gets from `next`. The unit around it then carries the failure, and ends in it
 * unless `next` is run again and works, or a reply is declared a success.
 */
import { type Fiber, type Halt, Scope } from "../../runtime/kernel.ts";
import { toDraft } from "../reply/makers.ts";
import type { Draft } from "../reply/reply.ts";
import { isStreamed } from "../reply/to_response.ts";
import type { Ending } from "./ending.ts";
import { ERROR_REPLY } from "./errors.ts";
import { withAdvice } from "./retry_advice.ts";

export class Boundary extends Scope {
  override resume(value: unknown, fiber: Fiber): unknown {
    const ending = fiber.scheduler.host as Ending;
    let reply: Draft;
    try {
      reply = toDraft(withAdvice(value, ending.exchange, fiber), ending);
    } catch (error) {
      return this.unwind(fiber.defect(error), fiber);
    }
    const failure = this.failureIn(reply, fiber);
    if (failure === undefined) this.lasts = true;
    else {
      this.#fail(failure);
      if (this.hasResources(fiber) && !isStreamed(reply)) return this.release(reply, fiber);
    }
    this.end(fiber);
    return reply;
  }

  /** What has failed is rolled back first, so that the error's reply does not see it. */
  override unwind(halt: Halt, fiber: Fiber): unknown {
    const { exchange } = fiber.scheduler.host as Ending;
    if (exchange.upgraded) exchange.expectUpgrade();
    this.#fail(halt);
    if (this.hasResources(fiber)) return this.release(halt, fiber);
    if (halt.a.tag === "Cancelled") this.end(fiber);
    else fiber.stack.push(this, ERROR_REPLY);
    return halt;
  }

  #fail(failure: Halt): void {
    this.undo(failure);
    if (failure !== this.failure) this.carry(failure);
  }
}
