import { connect, createServer, type Socket } from "node:net";

/** What a chunk from the client is met with. `hold` keeps it back until the promise resolves. */
export type Verdict = "pass" | "drop" | "pass, then cut" | { readonly hold: Promise<unknown> };

/** A TCP relay on loopback to a port of the test's own, for a network that is slow or breaks. */
export class Relay implements Disposable {
  judge: (chunk: Uint8Array) => Verdict = () => "pass";
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((near) => this.#join(near));

  private constructor(private readonly target: number) {}

  static async to(port: number): Promise<Relay> {
    const relay = new Relay(port);
    await new Promise<void>((resolve) => relay.#server.listen(0, "127.0.0.1", resolve));
    return relay;
  }

  get port(): number {
    return (this.#server.address() as { port: number }).port;
  }

  #join(near: Socket): void {
    const far = connect(this.target, "127.0.0.1");
    let cutting = false;
    for (const [socket, other] of [[near, far], [far, near]]) {
      this.#sockets.add(socket.setNoDelay());
      socket.on("error", () => {}).on("close", () => other.end());
    }
    far.on("data", (chunk) => cutting ? near.destroy() : near.write(chunk));
    near.on("data", (chunk: Uint8Array) => {
      const verdict = this.judge(chunk);
      cutting ||= verdict === "pass, then cut";
      if (typeof verdict === "object") verdict.hold.then(() => far.write(chunk));
      else if (verdict !== "drop") far.write(chunk);
    });
  }

  [Symbol.dispose](): void {
    this.#sockets.forEach((socket) => socket.destroy());
    this.#server.close();
  }
}
