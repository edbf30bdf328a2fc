import { Buffer } from "node:buffer";
import { connect, createServer, type Socket } from "node:net";

/** A request, as the proxy saw it. */
export interface Seen {
  /** The method and the path, as in `POST /tasks`. */
  readonly line: string;
  header(name: string): string | undefined;
}

/** What becomes of one request. An empty object lets it through. */
export interface Fate {
  /** The request is held for this many milliseconds, or until this settles. */
  readonly before?: number | Promise<unknown>;
  /** So is the reply. */
  readonly after?: number | Promise<unknown>;
  /**
   * "drop": the server never sees the request. "reset": the connection ends in place of the reply.
   * "cut": it ends before the reply's last byte. "502": the server answers, and the proxy says 502.
   */
  readonly fault?: "drop" | "reset" | "cut" | "502";
}

const BAD_GATEWAY =
  "HTTP/1.1 502 Bad Gateway\r\ncontent-type: text/html\r\ncontent-length: 20\r\n" +
  "\r\n<h1>Bad Gateway</h1>";

const wait = (time: Fate["before"]) =>
  typeof time === "number" ? new Promise((resolve) => setTimeout(resolve, time)) : time;

const headerIn = (head: string, name: string) =>
  new RegExp(`^${name}: *(.*)$`, "im").exec(head)?.[1];

/**
 * An HTTP proxy on loopback to servers of the test's own, which delays, cuts and resets. It keeps a
 * browser's connections open, so Chromium sends a request again by itself as it does on any network.
 */
export class FaultyProxy implements Disposable {
  judge: (request: Seen) => Fate | undefined = () => undefined;
  readonly seen: Seen[] = [];
  readonly #rules: { pattern: RegExp; fate: Fate; left: number }[] = [];
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((near) => this.#accept(near));

  /** Requests go to each of `ports` in turn. */
  private constructor(public ports: number[]) {}

  static async to(...ports: number[]): Promise<FaultyProxy> {
    const proxy = new FaultyProxy(ports);
    await new Promise<void>((resolve) => proxy.#server.listen(0, "127.0.0.1", resolve));
    return proxy;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as { port: number }).port}`;
  }

  /** Gives `fate` to the next requests whose line matches, until the result is called. */
  on(pattern: RegExp, fate: Fate, times = Infinity): () => void {
    const rule = { pattern, fate, left: times };
    this.#rules.push(rule);
    return () => void (rule.left = 0);
  }

  /** Keeps back the matching requests, or their replies, until the result is called. */
  hold(pattern: RegExp, when: "before" | "after" = "after", times = Infinity): () => void {
    const { promise, resolve } = Promise.withResolvers<void>();
    const end = this.on(pattern, { [when]: promise }, times);
    return () => {
      end();
      resolve();
    };
  }

  matching(pattern: RegExp): Seen[] {
    return this.seen.filter(({ line }) => pattern.test(line));
  }

  /** Ends every open connection, and forgets the rules and the requests unless told to keep them. */
  reset({ keep = false } = {}): void {
    this.#sockets.forEach((socket) => socket.destroy());
    if (keep) return;
    this.#rules.length = 0;
    this.seen.length = 0;
  }

  #track(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
  }

  #accept(near: Socket): void {
    let received = Buffer.alloc(0);
    this.#track(near).setNoDelay().on("data", (chunk: Uint8Array) => {
      received = Buffer.concat([received, chunk]);
      const end = received.indexOf("\r\n\r\n");
      if (end < 0) return;
      const head = received.toString("latin1", 0, end);
      const length = end + 4 + Number(headerIn(head, "content-length") ?? 0);
      if (received.length < length) return;
      this.#forward(near, head, received.subarray(0, length));
      received = received.subarray(length);
    });
  }

  async #forward(near: Socket, head: string, request: Uint8Array): Promise<void> {
    const line = head.slice(0, head.indexOf(" HTTP/"));
    const seen = { line, header: (name: string) => headerIn(head, name) };
    const port = this.ports[this.seen.push(seen) % this.ports.length];
    const rule = this.#rules.find(({ pattern, left }) => left > 0 && pattern.test(line));
    if (rule) rule.left--;
    const { before, after, fault } = rule?.fate ?? this.judge(seen) ?? {};
    await wait(before);
    if (fault === "drop" || near.destroyed) return void near.destroy();

    const far = this.#track(connect(port, "127.0.0.1")).setNoDelay();
    const leave = () => far.destroy();
    near.once("close", leave);
    let sent: Promise<unknown> | undefined;
    const inTurn = (act: () => unknown) => sent = (sent ?? Promise.resolve(wait(after))).then(act);
    let reply = Buffer.alloc(0);
    let whole = false;
    far.on("data", (chunk: Uint8Array) => {
      reply = Buffer.concat([reply, chunk]);
      whole = isWhole(reply);
      if (fault === undefined) inTurn(() => near.write(chunk));
      if (whole || fault !== undefined && reply.includes("text/event-stream")) far.destroy();
    });
    far.on("close", () => {
      near.off("close", leave);
      inTurn(() => {
        if (fault === "502") near.write(BAD_GATEWAY);
        else if (fault === "cut") near.end(reply.subarray(0, -1));
        else if (fault === "reset" || !whole) near.destroy();
      });
    });
    far.write(request);
  }

  [Symbol.dispose](): void {
    this.reset();
    this.#server.close();
  }
}

function isWhole(reply: Buffer): boolean {
  const end = reply.indexOf("\r\n\r\n");
  if (end < 0) return false;
  const head = reply.toString("latin1", 0, end);
  if (headerIn(head, "transfer-encoding")) return reply.subarray(-7).includes("\r\n0\r\n\r\n");
  return reply.length >= end + 4 + Number(headerIn(head, "content-length") ?? 0);
}
