/**
 * Transactions that have lost a conflict take turns, since all at once they would only conflict
 * again. While one that has lost during its turn tries again, new ones wait for it too.
 */
import type { Fiber } from "../../runtime/kernel.ts";
import { Permits } from "../../runtime/support.ts";

/** A transaction, through all of its attempts. */
export interface Contender {
  losses: number;
  /** Whether its owner has said how often it may run again. */
  readonly counted: boolean;
  /** Set while it has the turn, or a place in the queue for it. */
  endTurn: (() => void) | undefined;
}

/** The turn passes on after this long in any case, so nobody waits for ever behind a slow one. */
const TURN_MS = 1_000;

export class Contention {
  readonly #turns = new Permits(1);
  /** Set while new transactions are held back: the functions that let each go on. */
  #heldBack: Set<() => void> | undefined;

  /** Return this from a `control` before an attempt begins. */
  wait(fiber: Fiber, contender: Contender): unknown {
    if (contender.losses === 0) return this.#heldBack && this.#standBack(fiber, this.#heldBack);
    if (contender.endTurn !== undefined) {
      this.#heldBack ??= new Set();
      return undefined;
    }

    const ticket = this.#turns.take();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const endTurn = () => {
      contender.endTurn = undefined;
      ticket.release();
      if (timer === undefined) return;
      clearTimeout(timer);
      for (const go of this.#heldBack ?? []) queueMicrotask(go);
      this.#heldBack = undefined;
    };
    contender.endTurn = endTurn;
    fiber.stack.push(() => {
      timer = setTimeout(endTurn, TURN_MS);
    });
    return ticket.wait(fiber);
  }

  #standBack(fiber: Fiber, heldBack: Set<() => void>): unknown {
    const go = () => {
      if (heldBack.delete(go)) fiber.resume(undefined);
    };
    heldBack.add(go);
    return fiber.park(go);
  }
}
