/** The memory that an app's request bodies may take together. */
import { Permits, type Ticket } from "../../../runtime/support.ts";
import { Refusal } from "./refusal.ts";

/** How many bytes of bodies an app holds by default. Once parsed, they may take half as much again. */
export const DEFAULT_BUDGET_BYTES = 128 * 2 ** 20;
/** How long a body waits for room. */
const WAIT_MS = 1_000;
/** A body up to this size costs about as much as its request does, and is not counted. */
export const FREE_BYTES = 1024;

/**
 * What one body holds. Bytes and parsed values are counted apart: with one count, bodies that wait to
 * be parsed could fill it, and none would get its turn.
 */
export interface Shares {
  readonly received: Share;
  readonly parsed: Share;
}

/** One of a budget's two counts. */
class Count {
  readonly permits: Permits;
  /** How much is held or waited for. */
  asked = 0;

  /** `most` is the most that one body counts for. */
  constructor(readonly size: number, readonly most: number) {
    this.permits = new Permits(size);
  }
}

export class Budget {
  readonly #received: Count;
  readonly #parsed: Count;

  constructor(bytes: number) {
    // However large an upload is, it leaves room for others.
    this.#received = new Count(bytes, Math.ceil(bytes / 4));
    // A body that is too large for all of this once it is parsed runs alone.
    const half = Math.ceil(bytes / 2);
    this.#parsed = new Count(half, half);
  }

  shares(): Shares {
    return { received: new Share(this.#received), parsed: new Share(this.#parsed) };
  }
}

const budgets = new WeakMap<object, Budget>();

export function budgetOf(app: object): Budget {
  let budget = budgets.get(app);
  if (budget === undefined) budgets.set(app, budget = new Budget(DEFAULT_BUDGET_BYTES));
  return budget;
}

/** What one body has of one count. */
export class Share {
  readonly #count: Count;
  #tickets: Ticket[] = [];
  #bytes = 0;
  #closed = false;

  constructor(count: Count) {
    this.#count = count;
  }

  /** Whether `bytes` more would leave three quarters of the count free. */
  isPlentyFor(bytes: number): boolean {
    return this.#count.asked + bytes <= this.#count.size / 4;
  }

  /** Raises it to `bytes`. If that must wait, it gives a promise, which may reject with a `Refusal`. */
  growTo(bytes: number): Promise<void> | undefined {
    const more = Math.min(bytes, this.#count.most) - this.#bytes;
    if (more <= 0 || this.#closed) return undefined;
    const ticket = this.#count.permits.take(more);
    this.#add(more);
    this.#tickets.push(ticket);
    const { granted } = ticket;
    if (granted === undefined) return undefined;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        ticket.release();
        if (!this.#closed) this.#add(-more);
        reject(new Refusal(503, "the server is busy; try again shortly"));
      }, WAIT_MS);
      granted.then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  /** Gives all of it back, and takes no more. */
  close(): void {
    this.#closed = true;
    for (const ticket of this.#tickets.splice(0)) ticket.release();
    this.#add(-this.#bytes);
  }

  #add(bytes: number): void {
    this.#bytes += bytes;
    this.#count.asked += bytes;
  }
}

const HEAVIEST = 64;

/** What V8 needs for each byte of JSON, at most: text, and the objects, arrays and slots that it opens. */
const WEIGHTS = new Uint8Array(256).fill(2);
for (
  const [character, weight] of Object.entries({ "{": HEAVIEST, "[": HEAVIEST, ":": 32, ",": 24 })
) {
  WEIGHTS[character.charCodeAt(0)] = weight;
}

/** The memory that `bytes` take when parsed as JSON. `[{},{}]` takes over twenty times its size. */
export function jsonCost(bytes: Uint8Array, share: Share): number {
  // Counting takes a fifth as long as parsing. While there is room to spare, the worst is assumed.
  const worst = HEAVIEST * bytes.length;
  if (share.isPlentyFor(worst)) return worst;
  let cost = 0;
  for (let at = 0; at < bytes.length; at++) cost += WEIGHTS[bytes[at]];
  return cost;
}

/** The memory that `bytes` take as text. */
export function textCost(bytes: Uint8Array): number {
  return 2 * bytes.length;
}
