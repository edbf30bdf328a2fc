/** HTTP/1.1 over a bare loopback socket, for requests that `fetch` would tidy up or refuse. */
import type { App, ServeOptions, Server } from "@typelang/core/server";

/** Serves `app` quietly on a free loopback port. `await using` shuts it down. */
export function listen(app: App, options?: ServeOptions): Server {
  return app.serve({ port: 0, handleSignals: false, onListen() {}, ...options });
}

export interface WireResponse {
  readonly status: number;
  readonly headers: Headers;
  /** The body as UTF-8, with any chunking removed. */
  readonly body: string;
  /** False when the connection ended before the body did. */
  readonly complete: boolean;
}

/** Text on this connection is one character a byte. */
export class Wire implements Disposable {
  /** Everything that has been read so far. */
  received = "";

  private constructor(private readonly socket: Deno.TcpConn) {}

  static async connect(port: number): Promise<Wire> {
    return new Wire(await Deno.connect({ hostname: "127.0.0.1", port }));
  }

  async write(data: string | Uint8Array): Promise<void> {
    const bytes = typeof data === "string" ? toBytes(data) : data;
    for (let at = 0; at < bytes.length;) at += await this.socket.write(bytes.subarray(at));
  }

  /** Reads until `text` has come, or with no text until the connection ends. */
  async readUntil(text?: string): Promise<string> {
    const buffer = new Uint8Array(16_384);
    while (text === undefined || !this.received.includes(text)) {
      const count = await this.socket.read(buffer).catch((error) => {
        if (error instanceof Deno.errors.ConnectionReset) return null;
        throw error;
      });
      if (count === null && text === undefined) break;
      if (count === null) throw new Error(`Cannot read ${text}: got only ${this.received}`);
      this.received += String.fromCharCode(...buffer.subarray(0, count));
    }
    return this.received;
  }

  /** Reads to the end of the connection, and parses the one response that came. */
  async response(): Promise<WireResponse> {
    const all = (await this.readUntil()).replace(/^HTTP\/1.1 100 .*\r\n\r\n/, "");
    const split = all.indexOf("\r\n\r\n");
    if (split < 0) throw new Error(`Cannot read a response: got ${JSON.stringify(all)}`);
    const [first, ...lines] = all.slice(0, split).split("\r\n");
    const headers = new Headers(lines.map((line) => /^(.*?): ?(.*)$/s.exec(line)!.slice(1)));
    const rest = all.slice(split + 4);
    const [body, complete] = headers.get("transfer-encoding") === "chunked"
      ? unchunk(rest)
      : [rest, rest.length >= Number(headers.get("content-length"))];
    const status = Number(first.split(" ")[1]);
    return { status, headers, body: new TextDecoder().decode(toBytes(body)), complete };
  }

  /** Hangs up. It may be called more than once. */
  close(): void {
    try {
      this.socket.close();
    } catch (error) {
      if (!(error instanceof Deno.errors.BadResource)) throw error;
    }
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** A request's head, from a line such as `GET /a`. A header set to undefined is left out. */
export function head(line: string, headers: Record<string, string | undefined> = {}): string {
  const fields = Object.entries({ host: "localhost", connection: "close", ...headers })
    .flatMap(([name, value]) => value === undefined ? [] : [`${name}: ${value}\r\n`]);
  return `${line} HTTP/1.1\r\n${fields.join("")}\r\n`;
}

/** Sends one request exactly as written, on a connection of its own. */
export async function ask(
  { port }: { readonly port: number },
  line: string,
  headers?: Record<string, string | undefined>,
  body = "",
): Promise<WireResponse> {
  using wire = await Wire.connect(port);
  const length = body === "" ? undefined : `${body.length}`;
  await wire.write(head(line, { "content-length": length, ...headers }) + body);
  return await wire.response();
}

/** Waits for something that another task brings about. The deadline only turns a hang into a failure. */
export async function eventually(holds: () => unknown, ms = 10_000): Promise<void> {
  for (const deadline = Date.now() + ms; !await holds();) {
    if (Date.now() > deadline) throw new Error(`Cannot wait any longer for ${holds}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

function toBytes(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

function unchunk(chunks: string): [body: string, complete: boolean] {
  let body = "";
  for (let at = 0, end; (end = chunks.indexOf("\r\n", at)) >= 0;) {
    const size = parseInt(chunks.slice(at, end), 16);
    if (size === 0) return [body, true];
    body += chunks.slice(end + 2, end + 2 + size);
    at = end + size + 4;
  }
  return [body, false];
}
