/** The faults that a simulation may inject. */
import type { Operation } from "../../../runtime/kernel.ts";

/**
 * Something that may go wrong in a simulated run.
 *
 * - `"disconnect"`: a client leaves before its reply has ended. Its request gives status 499.
 * - `"timeout"`: an operation is slow, before or after it takes effect, until the next timer of its
 *   request has fired.
 * - `"late"`: a request arrives only when the next sleep, retry or delayed job is due.
 * - `"redelivery"`: a job is delivered again, during or after the first time.
 * - `"resend"`: a client loses the answer to a request that is no GET, HEAD or OPTIONS, and sends it
 *   again, while the first runs or afterwards. The user gets the second answer.
 * - `"crash"`: the app's process dies after an operation, and starts again. No finalizer runs, open
 *   transactions roll back, jobs resume, and its requests give status 502. The world's memory stays.
 *
 * ```ts
 * import type { Fault } from "@typelang/core/testing";
 *
 * const faults: Fault[] = ["disconnect", { operation: "Card.charge", error: { tag: "Declined" } }];
 * ```
 */
export type Fault = "disconnect" | "timeout" | "late" | "redelivery" | "resend" | "crash" | {
  /** Such as `"Payments.charge"`, or `"Store"` for every operation of it that can fail. */
  readonly operation: string;
  /** What it fails with. An operation that has no typed errors throws it. */
  readonly error: unknown;
  /** Whether it may also take effect and then fail, as when its answer is lost. */
  readonly afterEffect?: boolean;
};

export type Failing = Exclude<Fault, string>;

const NAMED = ["disconnect", "timeout", "late", "redelivery", "resend", "crash"];

export class Faults {
  readonly failing: readonly Failing[];
  readonly #unused: Set<Failing>;

  constructor(private readonly listed: readonly Fault[], readonly most: number) {
    for (const fault of listed) {
      const valid = typeof fault === "string"
        ? NAMED.includes(fault)
        : typeof fault?.operation === "string" && "error" in fault;
      if (valid) continue;
      throw new TypeError(
        `Cannot simulate: a fault is ${NAMED.map((name) => `"${name}"`).join(", ")} or ` +
          `{ operation, error }, got ${Deno.inspect(fault)}`,
      );
    }
    this.failing = listed.filter((fault) => typeof fault !== "string");
    this.#unused = new Set(this.failing);
  }

  get any(): boolean {
    return this.listed.length > 0;
  }

  has(name: Extract<Fault, string>): boolean {
    return this.listed.includes(name);
  }

  /** A rollback is left out of a whole capability, since its handler never lets one fail. */
  applies(fault: Failing, name: string, { fallible, role }: Operation): boolean {
    const applies = name === fault.operation ||
      fallible && name.startsWith(`${fault.operation}.`) && role !== "release";
    if (applies) this.#unused.delete(fault);
    return applies;
  }

  /** Whether a defect is only an injected error that came through. */
  injected(error: unknown, depth = 0): boolean {
    return this.failing.some((fault) => fault.error === error) ||
      depth < 5 && error instanceof Error && "cause" in error &&
        this.injected(error.cause, depth + 1);
  }

  /** A misspelt name would otherwise pass with nothing tested. */
  checkUsed(): void {
    if (this.most === 0) return;
    for (const { operation } of this.#unused) {
      throw new Error(`Cannot make ${operation} fail: no run performed such an operation`);
    }
  }
}
