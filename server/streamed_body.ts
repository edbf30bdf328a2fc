/** A response body whose end, by any cause, closes the request's scope. */
import { halt } from "../runtime/instruction.ts";
import type { Exchange } from "./exchange.ts";

/**
 * `close` gets the halt that cut the body short, if one did, and resolves to whether cleanup
 * succeeded. The client sees the end of the body only after that, so a commit that fails is a
 * broken response and never a complete one.
 */
export function streamedBody(
  body: ReadableStream<Uint8Array>,
  exchange: Exchange,
  close: (halted?: unknown) => Promise<boolean>,
): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let ended: Promise<void> | undefined;
  let abandoned = false;

  const end = (halted: unknown, whole: boolean, stopped?: Promise<unknown>) =>
    ended ??= (stopped?.then(() => close(halted)) ?? close(halted)).then((clean) => {
      if (abandoned) return;
      if (whole && clean) controller.close();
      else controller.error(new BodyCutShort());
    });
  const stop = (reason: unknown) => {
    if (ended !== undefined) return ended;
    const cancelled = reader.cancel(reason).catch((error) => exchange.report(error));
    // Any other stream may take for ever to cancel, as a generator does that is stuck in an `await`.
    const stopped = body instanceof ProgramBody ? cancelled : undefined;
    // A stream of events is complete wherever it stops. A download is not.
    return end(halt({ tag: "Cancelled", reason }), exchange.endless, stopped);
  };
  exchange.stop = stop;

  return new ReadableStream({
    start: (given) => void (controller = given),
    async pull() {
      try {
        const { done, value } = await reader.read();
        if (done) await end(undefined, true);
        else if (ended === undefined) controller.enqueue(value);
      } catch (error) {
        if (ended === undefined) exchange.report(error);
        await end(halt({ tag: "Defect", error }), false);
      }
    },
    cancel(reason) {
      abandoned = true;
      return stop(reason);
    },
  }, { highWaterMark: 0 });
}

/** A body written by a program, whose cleanup must end before the request's resources go. */
export class ProgramBody extends ReadableStream<Uint8Array> {}

/** Breaks the connection for a cause that has been reported already. */
export class BodyCutShort extends Error {
  override name = "BodyCutShort";
  override message = "Cannot finish the response: it was cut short";
}
