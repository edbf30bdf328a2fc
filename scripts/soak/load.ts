/** The clients. They run in a worker, so that their memory is not counted as the server's. */
import { type Kind, MIX } from "./mix.ts";

export interface Order {
  readonly port: number;
  readonly from: number;
  readonly to: number;
}

export interface Outcome {
  readonly hangUps: number;
  /** How often each thing that should not have happened did. */
  readonly wrong: Record<string, number>;
}

const CONNECTIONS = 32;
const DECK = Object.entries(MIX).flatMap((entry) =>
  Array<typeof entry>(entry[1].weight).fill(entry)
);
const encoder = new TextEncoder();
const latin1 = new TextDecoder("latin1");

/** Sends one request, and reads as much of the response as its kind wants. Resolves to its head. */
async function exchange(socket: Deno.Conn, kind: Kind, n: number, buffer: Uint8Array) {
  const request = encoder.encode(kind.request(n));
  for (let at = 0; at < request.length;) at += await socket.write(request.subarray(at));
  if (kind.status === undefined) return "";
  for (let received = "";;) {
    const count = await socket.read(buffer);
    if (count === null) throw new Error("the connection ended early");
    received += latin1.decode(buffer.subarray(0, count));
    const end = received.indexOf("\r\n\r\n") + 4;
    if (end < 4) continue;
    const head = received.slice(0, end).toLowerCase();
    const whole = head.includes("transfer-encoding: chunked")
      ? received.endsWith("\r\n0\r\n\r\n")
      : received.length - end >= Number(/content-length: (\d+)/.exec(head)?.[1] ?? 0);
    if (whole || kind.leaves) return head;
  }
}

async function load({ port, from, to }: Order): Promise<Outcome> {
  const wrong: Record<string, number> = {};
  let [next, hangUps] = [from, 0];
  const client = async () => {
    const buffer = new Uint8Array(16_384);
    let socket: Deno.Conn | undefined;
    while (next < to) {
      const n = next++;
      // A multiplicative hash deals the same shuffled deck on every run.
      const [name, kind] = DECK[(Math.imul(n, 0x9e3779b1) >>> 8) % DECK.length];
      let reusable = kind.status !== undefined && !kind.leaves;
      if (!reusable) hangUps++;
      try {
        socket ??= await Deno.connect({ hostname: "127.0.0.1", port });
        const head = await exchange(socket, kind, n, buffer);
        if (head !== "" && Number(head.slice(9, 12)) !== kind.status) {
          throw new Error(`got ${head.slice(9, 12)}`);
        }
        reusable &&= !head.includes("connection: close");
      } catch (error) {
        const what = `${name}: ${(error as Error).message}`;
        wrong[what] = (wrong[what] ?? 0) + 1;
        reusable = false;
      }
      if (reusable) continue;
      socket?.close();
      socket = undefined;
    }
    socket?.close();
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, client));
  return { hangUps, wrong };
}

const worker = self as unknown as Worker;
worker.onmessage = async ({ data }) => worker.postMessage(await load(data));
