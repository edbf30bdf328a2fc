/** A response body that a program writes, as fast as the client reads. */
import { control, type Fiber, type Untyped } from "../../runtime/kernel.ts";
import { programBody } from "../lifecycle/streamed_body.ts";

const encoder = new TextEncoder();

export class WrittenBody {
  readonly stream: ReadableStream<Uint8Array>;
  controller!: ReadableStreamDefaultController<Uint8Array>;
  /** False once the client has left or the program has ended. */
  isOpen = true;
  /** Whether a read is waiting for a chunk. */
  #wanted = false;
  #writer: Fiber | undefined;

  /**
   * The first read runs the program that `begin` gives under `parent`'s handlers, so a body that is
   * never read runs nothing. Cancelling the body cancels the program and waits for its cleanup.
   * `end` gets the program's outcome, and must close or break a body that is still open.
   */
  constructor(parent: Fiber, begin: () => unknown, end: (outcome: unknown) => void) {
    let ended: PromiseWithResolvers<void> | undefined;
    const producer = parent.forkForLater((outcome) => {
      end(outcome);
      this.isOpen = false;
      ended!.resolve();
    });
    this.stream = programBody({
      start: (controller) => void (this.controller = controller),
      pull: () => {
        this.#wanted = true;
        if (ended !== undefined) return this.#release();
        ended = Promise.withResolvers();
        producer.resume(begin());
      },
      cancel: (reason) => {
        this.isOpen = false;
        producer.cancel(reason);
        return ended?.promise;
      },
    });
  }

  /** Text is sent as UTF-8. */
  send(chunk: string | Uint8Array): void {
    if (!this.isOpen || chunk.length === 0) return;
    this.#wanted = false;
    this.controller.enqueue(typeof chunk === "string" ? encoder.encode(chunk) : chunk);
  }

  /** Waits until the client wants more. */
  readonly pause: Untyped = control((fiber) => {
    if (this.#wanted) return;
    this.#writer = fiber;
    return fiber.park(() => this.#release());
  });

  #release(): void {
    const waiting = this.#writer;
    this.#writer = undefined;
    waiting?.resume(undefined);
  }
}
