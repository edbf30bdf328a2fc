/** `bytes`, for a `Stream` too: a download that a program writes while the client reads. */
import { control, exitOf, type Fiber, Source } from "../../runtime/kernel.ts";
import { type Program, Stream } from "../../runtime/mod.ts";
import { type CleanupNeeds, nextTurn } from "../../runtime/support.ts";
import { linkable } from "../files/boosted.ts";
import { asError } from "../lifecycle/background.ts";
import { bytesReply, type ReplyOptions } from "../reply/makers.ts";
import type { Reply } from "../reply/reply.ts";
import { WrittenBody } from "./written_body.ts";

/** Text is gathered up to this many characters, since a chunk for each row costs a write each. */
const CHUNK = 16_384;

/**
 * Replies with a `Stream` of bytes or of text, which is sent as UTF-8. It runs under the route's
 * handlers as fast as the client reads, and is cancelled when the client leaves. If it fails, the
 * error goes to `onDefect` and the connection is broken, so that a part never passes for the whole.
 *
 * ```ts
 * import { pipe, Stream } from "@typelang/core";
 * import { bytes, route } from "@typelang/core/server";
 *
 * const rows = pipe(Stream.fromIterable([1, 2, 3]), Stream.map((n) => `${n},${n * n}\n`));
 * const csv = route("GET /squares", () => bytes(rows, { headers: { "content-type": "text/csv" } }));
 * ```
 */
export function bytes<R>(
  body: Stream<string | Uint8Array, R>,
  options?: ReplyOptions,
): Program<Reply<Uint8Array>, CleanupNeeds<Program<unknown, R>>>;
/**
 * Replies with bytes, whole or as a stream. The type is `application/octet-stream` unless a header
 * says otherwise. What the route acquired stays open until a stream ends.
 *
 * ```ts
 * import { bytes, route } from "@typelang/core/server";
 *
 * const magic = route("GET /magic", () => bytes(new Uint8Array([0xca, 0xfe])));
 * ```
 */
export function bytes(
  body: Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array>,
  options?: ReplyOptions,
): Reply<Uint8Array>;
export function bytes(body: unknown, options?: ReplyOptions): unknown {
  if (!(body instanceof Source)) {
    return linkable(bytesReply(body as Uint8Array<ArrayBuffer>, options));
  }
  return control((fiber) => linkable(bytesReply(written(fiber, body), options)));
}

function written(parent: Fiber, stream: Source): ReadableStream<Uint8Array> {
  const body = new WrittenBody(parent, () => Stream.runForEach(write)(stream as never), end);
  let text = "";
  let flushing = false;

  function flush(): void {
    const gathered = text;
    text = "";
    body.send(gathered);
  }

  function write(value: unknown): unknown {
    if (value instanceof Uint8Array) {
      flush();
      // The stream may fill the same array again while this is still on its way.
      body.send(new Uint8Array(value));
    } else if (typeof value !== "string") {
      throw new TypeError(
        `Cannot send a stream's element: expected text or bytes, got ${typeof value}`,
      );
    } else if ((text += value).length >= CHUNK) flush();
    else if (!flushing) {
      // What has been gathered does not wait for a stream that is slow.
      flushing = true;
      nextTurn(() => {
        flushing = false;
        flush();
      });
    }
    return body.pause;
  }

  function end(outcome: unknown): void {
    const exit = exitOf(outcome);
    const error = "error" in exit ? asError(exit, "Cannot finish the response") : undefined;
    flush();
    if (!body.isOpen) {
      if ("error" in exit) parent.scheduler.host.report(error);
    } else if (exit.tag === "Success") body.controller.close();
    else body.controller.error(error);
  }

  return body.stream;
}
