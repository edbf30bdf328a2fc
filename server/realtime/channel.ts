/** An open WebSocket as a program sees it, with a bound on what waits in either direction. */
import {
  chain,
  control,
  type Fiber,
  liveClock,
  Source,
  type Untyped,
} from "../../runtime/kernel.ts";
import type { Program, Stream } from "../../runtime/mod.ts";
import { abortReason, Budget, Queue } from "../../runtime/support.ts";
import { Html } from "../html/html.ts";

/** The two directions of a WebSocket, which `websocket` gives to its program. */
export interface Socket {
  /** What the client sends. It ends when the socket has closed. Each message goes to one reader. */
  readonly messages: Stream<string | Uint8Array>;
  /**
   * Waits until either side has closed the socket, and yields the code and the reason it gave. The
   * code is 1005 if the client gave none, and 1006 if the connection broke.
   */
  readonly closed: Program<{ readonly code: number; readonly reason: string }>;
  /** The subprotocol that was agreed, if one was. */
  readonly protocol: string | undefined;
  /** Sends a message, and waits while the client is far behind. After a close it sends nothing. */
  readonly send: (message: string | Html | Uint8Array) => Program<void>;
  /** Closes the socket with 1000, or a code from 3000 to 4999, and a reason of up to 123 bytes. */
  readonly close: (code?: number, reason?: string) => Program<void>;
}

export interface Limits {
  readonly maxMessageBytes: number;
  readonly maxBufferedBytes: number;
}

/** A WebSocket has no event for when its buffer has drained. */
const POLL_MS = 10;
/** What a waiting message costs beyond its content, so that empty ones cannot pile up either. */
const OVERHEAD_BYTES = 256;
/** After a close, how long the program has for each message still waiting, and then to end. */
const LINGER_MS = 1_000;

/** `WebSocket.OPEN`, without the slow getter of that global. */
const OPEN = 1;
/** The code of a connection that ended with no close frame. */
const BROKEN = 1006;

const TOO_FAST = "Messages came faster than they could be handled";

const socketClosed = abortReason("The socket has closed");
const encoder = new TextEncoder();

/** The sockets whose programs still run. They share a heap, and so a budget in each direction. */
const channels = new Set<Channel>();
const SHARED_BYTES = 32 * 2 ** 20;
const incoming = new Budget(SHARED_BYTES, () => channels);

export class Channel {
  /** How much of what the client has sent is waiting. */
  bytes = 0;
  readonly #waiting = new Queue<{ readonly value: string | Uint8Array; readonly cost: number }>();
  /** Those who wait for a message, which they do only while none is waiting for them. */
  readonly #readers: Fiber[] = [];
  /** Those who wait for the close. */
  readonly #watchers: Fiber[] = [];
  #closed: { readonly code: number; readonly reason: string } | undefined;
  #linger: ReturnType<typeof setTimeout> | undefined;

  /** `cancel` stops a program that outlasts its socket. */
  constructor(
    private readonly socket: WebSocket,
    private readonly limits: Limits,
    private cancel: ((reason: unknown) => void) | undefined,
  ) {
    channels.add(this);
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onclose = ({ code, reason }) => this.#ended(code || BROKEN, reason);
    socket.onerror = () => this.#ended(BROKEN, "");
  }

  view(protocol: string | undefined): Socket {
    return {
      protocol,
      messages: new Source({ pull: this.#next }) as never,
      closed: this.#whenClosed,
      send: (message) =>
        control((fiber) => fiber.observer?.beforeOutput?.(fiber) ?? this.#send(message)),
      close: (code = 1000, reason = "") =>
        control((fiber) =>
          fiber.observer?.beforeOutput?.(fiber) ?? this.close(check(code, reason), reason)
        ),
    };
  }

  /** Codes: https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1 */
  close(code: number, reason?: string): void {
    if (this.socket.readyState === OPEN) this.socket.close(code, reason);
    this.#ended(code, reason ?? "");
  }

  /** The program has ended, so there is nothing left to cancel. */
  finished(): void {
    this.cancel = undefined;
    clearTimeout(this.#linger);
    channels.delete(this);
    this.#clear();
  }

  /** Drops what is waiting, because all sockets together hold too much. */
  shed(): void {
    this.#clear();
    this.close(1008, TOO_FAST);
  }

  #clear(): void {
    while (this.#waiting.size > 0) this.#count(-this.#waiting.shift()!.cost);
  }

  #count(cost: number): void {
    this.bytes += cost;
    incoming.used += cost;
  }

  #receive(data: string | ArrayBuffer): void {
    if (this.#closed || !channels.has(this)) return;
    const { maxMessageBytes, maxBufferedBytes } = this.limits;
    const value = typeof data === "string" ? data : new Uint8Array(data);
    if (isLonger(value, maxMessageBytes)) {
      return this.close(1009, `A message may have ${maxMessageBytes} bytes`);
    }
    const reader = this.#readers.shift();
    if (reader !== undefined) return reader.resume({ value });
    const cost = value.length + OVERHEAD_BYTES;
    if (this.bytes > 0 && this.bytes + cost > maxBufferedBytes) {
      return this.close(1008, TOO_FAST);
    }
    this.#count(cost);
    this.#waiting.push({ value, cost });
    incoming.enforce();
  }

  readonly #next: Untyped = control((fiber) => {
    if (this.#waiting.size === 0) return this.#closed ? undefined : waitIn(this.#readers, fiber);
    const message = this.#waiting.shift()!;
    this.#count(-message.cost);
    if (this.#closed) this.#startLinger();
    return message;
  });

  readonly #whenClosed: Untyped = control((fiber) => this.#closed ?? waitIn(this.#watchers, fiber));

  #send(message: string | Html | Uint8Array): unknown {
    const data = message instanceof Html ? message.markup : message === null ? "" : message;
    if (typeof data !== "string" && !(data instanceof Uint8Array)) {
      throw new TypeError(`Cannot send a message: expected text, JSX or bytes, got ${typeof data}`);
    }
    // The pause keeps a program that only sends from spinning until it is cancelled.
    if (this.socket.readyState !== OPEN) {
      return this.#waiting.size > 0 ? undefined : liveClock.sleep(POLL_MS);
    }
    const share = Math.min(this.limits.maxBufferedBytes, SHARED_BYTES / channels.size);
    if (this.socket.bufferedAmount <= share) {
      return this.socket.send(data as string | Uint8Array<ArrayBuffer>);
    }
    return chain(liveClock.sleep(POLL_MS), () => this.#send(data));
  }

  #ended(code: number, reason: string): void {
    if (this.#closed) return;
    this.#closed = { code, reason };
    this.#startLinger();
    while (this.#readers.length > 0) this.#readers.shift()!.resume(undefined);
    while (this.#watchers.length > 0) this.#watchers.shift()!.resume(this.#closed);
  }

  #startLinger(): void {
    clearTimeout(this.#linger);
    if (this.cancel !== undefined) {
      this.#linger = setTimeout(this.cancel, LINGER_MS, socketClosed());
    }
  }
}

/** Parks `fiber` at the back of `line`, which it leaves if it is cancelled. */
function waitIn(line: Fiber[], fiber: Fiber): unknown {
  line.push(fiber);
  return fiber.park(() => {
    line.splice(line.indexOf(fiber), 1);
    fiber.resume(undefined);
  });
}

/** A UTF-16 unit is one to three bytes, so most text need not be encoded to know. */
function isLonger(value: string | Uint8Array, bytes: number): boolean {
  if (typeof value !== "string" || value.length > bytes) return value.length > bytes;
  return value.length * 3 > bytes && encoder.encode(value).length > bytes;
}

function check(code: number, reason: string): number {
  if (isLonger(reason, 123)) {
    throw new RangeError("Cannot close the socket: the reason is longer than 123 bytes");
  }
  if (code === 1000 || (Number.isInteger(code) && code >= 3000 && code <= 4999)) return code;
  throw new RangeError(
    `Cannot close the socket: the code must be 1000 or 3000 to 4999, got ${code}`,
  );
}
