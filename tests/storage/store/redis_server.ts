/** A real `redis-server` on a free loopback port, which tests can stop, freeze and start again. */
import { createClient } from "redis";

export class RedisServer implements AsyncDisposable {
  #process: Deno.ChildProcess | undefined;

  private constructor(readonly port: number) {}

  static async start(): Promise<RedisServer> {
    const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const server = new RedisServer(probe.addr.port);
    probe.close();
    await server.start();
    return server;
  }

  async start(): Promise<void> {
    const args = [
      "--bind",
      "127.0.0.1",
      "--port",
      `${this.port}`,
      "--save",
      "",
      "--dbfilename",
      "none",
    ];
    this.#process = new Deno.Command("redis-server", { args, stdout: "piped" }).spawn();
    await readUntil(this.#process.stdout, /Ready to accept connections/);
  }

  async stop(): Promise<void> {
    const process = this.#process;
    this.#process = undefined;
    process?.kill("SIGKILL");
    await process?.stdout.cancel();
    await process?.status;
  }

  /** Connections stay open, and nothing is answered. */
  freeze(): void {
    this.#process!.kill("SIGSTOP");
  }

  thaw(): void {
    this.#process!.kill("SIGCONT");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/** A client as the manual sets one up. `using` closes it. */
export async function connect(port: number) {
  const client = createClient({ socket: { host: "127.0.0.1", port, reconnectStrategy: 20 } });
  await client.on("error", () => {}).connect();
  return { client, [Symbol.dispose]: () => client.destroy() };
}

/** Reads a process's output as far as `pattern`, and leaves the stream open. */
export async function readUntil(
  output: ReadableStream<Uint8Array>,
  pattern: RegExp,
): Promise<string> {
  let text = "";
  for await (const chunk of output.values({ preventCancel: true })) {
    text += new TextDecoder().decode(chunk);
    const found = pattern.exec(text);
    if (found !== null) return found[0];
  }
  throw new Error(`Cannot start a process: it ended after writing ${JSON.stringify(text)}`);
}
