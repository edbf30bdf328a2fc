/** A response body whose end, by any cause, closes the request's scope. */
import { type Halt, halt } from "../../runtime/kernel.ts";
import { nextTurn } from "../../runtime/support.ts";
import type { Draft } from "../reply/reply.ts";
import { isEndless } from "../reply/to_response.ts";
import type { Exchange } from "../request/exchange.ts";
import { revoked, type Warrant } from "./warrant.ts";

/** How long a body goes on being made after its client has left. */
const UNREAD_MS = 60_000;

/**
 * `close` gets the halt that cut the body short, if one did, and resolves to whether the commit
 * succeeded. The client sees the end of the body only after that, so a commit that fails is a
 * broken response and never a complete one. If the client leaves and `toTheEnd`
 * holds, the rest of the body is read and dropped, so that the request's work is done.
 */
export function streamedBody(
  reply: Draft,
  exchange: Exchange,
  toTheEnd: boolean,
  close: (halted: Halt | undefined) => Promise<boolean>,
  warrant: Warrant | undefined,
): { readonly stream: ReadableStream<Uint8Array>; stop(reason: unknown): Promise<void> } {
  const body = (reply.extras.source?.body ?? reply.body) as ReadableStream<Uint8Array>;
  const endless = isEndless(reply);
  const reader = body.getReader();
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let ended: Promise<void> | undefined;
  let abandoned = false;
  // A client that knows the length takes the last byte for the end, so that chunk is held back.
  let unsent = Number(reply.header("content-length") ?? Infinity);
  let last: Uint8Array | undefined;

  const end = (halted: Halt | undefined, whole: boolean, stopped?: Promise<unknown>) =>
    ended ??= (stopped?.then(() => close(halted)) ?? close(halted)).then((clean) => {
      if (abandoned) return;
      if (!whole || !clean) return controller.error(new BodyCutShort(halted?.a));
      if (last !== undefined) controller.enqueue(last);
      controller.close();
    });
  const stop = (reason: unknown) => {
    if (ended !== undefined) return ended;
    const cancelled = reader.cancel(reason).catch((error) => exchange.report(error));
    // Any other stream may take for ever to cancel, as a generator does that is stuck in an `await`.
    const stopped = programBodies.has(body) ? cancelled : undefined;
    if (unsent <= 0) return end(undefined, true, stopped);
    // A stream of events is complete wherever it stops. A download is not.
    return end(halt({ tag: "Cancelled", reason }), endless, stopped);
  };
  const pull = async () => {
    try {
      const { done, value } = await reader.read();
      if (!done && warrant !== undefined && !await warrant()) {
        return await stop(revoked());
      }
      if (done || ended !== undefined) return await end(undefined, true);
      if (!((unsent -= value.length) <= 0)) {
        return abandoned ? undefined : controller.enqueue(value);
      }
      last = value;
      await stop(undefined);
    } catch (error) {
      if (ended === undefined) exchange.report(error);
      await end(halt({ tag: "Defect", error }), false);
    }
  };
  const cancel = async (reason: unknown) => {
    abandoned = true;
    if (!toTheEnd) return await stop(reason);
    // An event stream may have no end to wait for.
    if (endless) return void drain(reason);
    await drain(reason);
  };
  const drain = async (reason: unknown) => {
    const timer = setTimeout(() => {
      const cause = `it is still being made ${UNREAD_MS} ms after its client left`;
      if (!endless) exchange.report(new Error(`Cannot finish the response: ${cause}`));
      stop(reason);
    }, UNREAD_MS);
    while (ended === undefined) await pull().then(() => ended ?? new Promise<void>(nextTurn));
    clearTimeout(timer);
    await ended;
  };

  const stream = new ReadableStream<Uint8Array>({
    start: (given) => void (controller = given),
    pull,
    cancel,
  }, { highWaterMark: 0 });
  return { stream, stop };
}

/** A subclass would mark them too, but naming `ReadableStream` makes Deno load all of its streams. */
const programBodies = new WeakSet<ReadableStream<Uint8Array>>();

/** A body written by a program, whose cleanup must end before the request's resources go. */
export function programBody(
  source: UnderlyingDefaultSource<Uint8Array>,
): ReadableStream<Uint8Array> {
  const body = new ReadableStream(source, { highWaterMark: 0 });
  programBodies.add(body);
  return body;
}

/** Whether work is left to do while `reply` is sent: a program's, or else a commit at its last byte. */
export function worksWhileSent(reply: Draft, holdsResources: boolean): boolean {
  return programBodies.has(reply.body as ReadableStream<Uint8Array>) ||
    holdsResources && !isEndless(reply);
}

/** Breaks the connection for a cause that has been reported already. */
export class BodyCutShort extends Error {
  override name = "BodyCutShort";

  constructor(exit: Halt["a"] | undefined) {
    const cause = exit && ("error" in exit ? exit.error : exit.reason);
    const why = cause instanceof Error ? cause.message : "it was cut short";
    super(`Cannot finish the response: ${why}`, { cause });
  }
}
