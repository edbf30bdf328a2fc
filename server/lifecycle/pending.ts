/** What a request has put off until its outcome is known, in the order it was asked for. */
import {
  type Binding,
  chain,
  control,
  type Fiber,
  onRollback,
  scopeFrame,
  type Untyped,
} from "../../runtime/kernel.ts";
import { ERROR_REPLY } from "./errors.ts";
import { reopened } from "./reopen.ts";

/** How a request ended, for those who only look. */
export interface Sent {
  /** Undefined when it was cancelled before it had a reply. */
  readonly status: number | undefined;
  /** Whether it ran to its end for a client that had left. */
  readonly clientLeft: boolean;
}

export interface Hooks {
  /** Called when the part of the request that added it fails, or its transaction does. */
  readonly undo?: () => void;
  /** Runs after the commit, unless it was undone. `committed` says that there was one. */
  readonly save?: (committed: boolean) => unknown;
  /** Runs last before the response, whatever happened. */
  readonly tell?: (sent: Sent) => unknown;
}

interface Entry {
  readonly fiber: Fiber;
  readonly handlers: Binding | undefined;
  readonly tell: Hooks["tell"];
  undo: Hooks["undo"];
  save: Hooks["save"];
}

export class Pending {
  readonly #entries: Entry[] = [];

  /** A position in the list, which divides what was added before now from what is added later. */
  get position(): number {
    return this.#entries.length;
  }

  add(fiber: Fiber, { undo, save, tell }: Hooks): void {
    const entry = { fiber, handlers: fiber.handlers, undo, save, tell };
    this.#entries.push(entry);
    if (undo !== undefined || save !== undefined) onRollback(fiber, () => takeBack(entry));
  }

  /** Takes back what was added between two positions, or only what cancelled fibers added. */
  undo(from: number, to: number, onlyCancelled = false): void {
    for (const entry of this.#entries.slice(from, to)) {
      if (!onlyCancelled || entry.fiber.isCancelled) takeBack(entry);
    }
  }

  /** Runs each `save` once. It yields nothing, or the reply to the first one's error. */
  save(closed: boolean, committed: boolean): unknown {
    const entry = this.#entries.find((each) => each.save !== undefined);
    if (entry === undefined) return undefined;
    const { save } = entry;
    entry.save = undefined;
    const saved = chain(run(entry, closed, () => save!(committed)), () => undefined);
    return chain(chain(saved, ERROR_REPLY), (failed) => failed ?? this.save(closed, committed));
  }

  /** Runs each `tell`, innermost first. An error in one is reported, and changes nothing. */
  tell(closed: boolean, sent: Sent): unknown {
    return this.#entries.reduceRight<unknown>((before, entry) => {
      if (entry.tell === undefined) return before;
      const told = chain(run(entry, closed, () => entry.tell!(sent)), ERROR_REPLY);
      return before === undefined ? told : chain(before, () => told);
    }, undefined);
  }
}

function takeBack(entry: Entry): void {
  const { undo } = entry;
  entry.undo = entry.save = undefined;
  undo?.();
}

/** Runs `step` under the handlers that `entry` was added with. */
function run(entry: Entry, closed: boolean, step: () => unknown): Untyped {
  return control((fiber) => {
    fiber.handlers = reopened(entry.handlers, closed);
    fiber.stack.push(scopeFrame(fiber));
    return step();
  });
}
