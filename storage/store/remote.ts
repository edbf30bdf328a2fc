/** What stores outside the process have in common: they can be down, or hang. */
import { asCommit, control, inNoTime } from "../../runtime/kernel.ts";
import { err, type Handler, ok } from "../../runtime/mod.ts";
import { inRange, LONGEST_TIMER, printError, SharedTimer } from "../../runtime/support.ts";
import { type Backend, storeHandler } from "./backend.ts";
import { checkKey } from "./format.ts";

/** The store failed or did not answer in time. */
export interface StoreUnavailable {
  /** Its name in `catchTag` and `errors`. An app's default reply is 503. */
  readonly tag: "StoreUnavailable";
  /** What went wrong, for operators. */
  readonly message: string;
  /** False if nothing was written. Otherwise a write may have happened, and `Async.retry` stops. */
  readonly uncertain?: boolean;
  /** True when a session could not be saved after its request had committed, whose work stands. */
  readonly committed?: boolean;
}

/** @internal */
export interface RemoteOptions {
  /**
   * Keeps apart the apps that share a database. The default is `typelang`. It may have up to 128
   * bytes.
   */
  readonly prefix?: string;
  /**
   * How long an operation may take, on the machine's clock. The default is 1,000. A write that was
   * not yet sent by then is withdrawn. One that was sent may still go through.
   */
  readonly timeoutMs?: number;
  /** Gets the first failure after each success. The default writes it to standard error. */
  readonly onOutage?: (error: StoreUnavailable) => void;
}

export const DEFAULT_TIMEOUT_MS = 1000;

/** One call to a server. `signal` aborts when its time is up. */
type Call = (signal: AbortSignal) => unknown;

/** `open` gives the backend for one operation. */
export function remoteStore(
  name: string,
  options: RemoteOptions,
  open: (prefix: string, signal: AbortSignal) => Backend<true>,
): Handler<never, never, never> {
  const { prefix, program } = remoteCalls(name, options);
  return storeHandler((use) => program((signal) => use(open(prefix, signal))), asCommit);
}

/** Makes calls that end in time, in a `Result`: as a promise, or as a program. */
export function remoteCalls(name: string, options: RemoteOptions): {
  readonly prefix: string;
  attempt(call: Call): Promise<unknown>;
  program(call: Call): unknown;
} {
  const { prefix = "typelang", timeoutMs = DEFAULT_TIMEOUT_MS, onOutage = logOutage } = options;
  checkKey(prefix, "prefix", 128);
  inRange(`use ${name}`, "timeoutMs", timeoutMs, 1, LONGEST_TIMER);
  let down = false;
  const timer = new SharedTimer(timeoutMs);

  // It does not follow the caller's cancellation: a write that was asked for goes ahead.
  const attempt = async (call: Call) => {
    const { promise, resolve, reject } = Promise.withResolvers();
    const answer = (signal: AbortSignal) => {
      Promise.resolve(call(signal)).then(resolve, reject);
      return promise;
    };
    try {
      const value = await timer.limit(
        answer,
        () => reject(new Error(`no answer in ${timeoutMs} ms`)),
      );
      down = false;
      return ok(value as never);
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message || cause.constructor.name : cause;
      const error = {
        tag: "StoreUnavailable",
        message: `Cannot use ${name}: ${reason}`,
        uncertain: true,
      } as const;
      const first = !down;
      down = true;
      if (first) onOutage(error);
      return err(error);
    }
  };
  const program = (call: Call) => inNoTime(control((fiber) => fiber.await(attempt(call))));
  return { prefix, attempt, program };
}

function logOutage({ message }: StoreUnavailable): void {
  printError("The store is unavailable:", JSON.stringify(message));
}
