/** A response body that a program writes, one piece for each read. */
import { control, type Fiber } from "../../runtime/kernel.ts";
import { programBody } from "../lifecycle/streamed_body.ts";

const encoder = new TextEncoder();

/** A comment, which clients skip. */
export const HEARTBEAT = ":\n\n";

/**
 * The first read gets `opening` and starts `produce` under `parent`'s handlers, so a body that is
 * never read runs nothing. Cancelling the body cancels the program and waits for its cleanup.
 */
export function eventBody(
  parent: Fiber,
  opening: string,
  heartbeatMs: number,
  produce: (write: (text: string) => unknown) => unknown,
): ReadableStream<Uint8Array> {
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let heartbeat: ReturnType<typeof setInterval> | undefined;
  let ended: PromiseWithResolvers<void> | undefined;
  let writer: Fiber | undefined;
  let open = true;

  const producer = parent.forkForLater(() => {
    clearInterval(heartbeat);
    if (open) controller.close();
    ended!.resolve();
  });
  const enqueue = (text: string) => open && controller.enqueue(encoder.encode(text));
  const release = () => {
    const waiting = writer;
    writer = undefined;
    waiting?.resume(undefined);
  };
  const write = (text: string) =>
    control((fiber) => {
      writer = fiber;
      enqueue(text);
      return fiber.park(release);
    });

  return programBody({
    start: (given) => void (controller = given),
    pull() {
      if (ended !== undefined) return release();
      ended = Promise.withResolvers();
      enqueue(opening);
      // A client that is not reading gets no pile of heartbeats.
      heartbeat = setInterval(() => controller.desiredSize || enqueue(HEARTBEAT), heartbeatMs);
      producer.resume(control(() => produce(write)));
    },
    cancel(reason) {
      open = false;
      producer.cancel(reason);
      return ended?.promise;
    },
  });
}
