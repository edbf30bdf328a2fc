/** What it costs to keep thousands of event streams open, and to send each of them a message. */
import { spawn } from "./process.ts";

const STREAMS = 5_000;
const MESSAGES = 20;

const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
const buffer = new Uint8Array(4096);

async function receive(connection: Deno.Conn, expected: string): Promise<void> {
  for (let text = ""; !text.includes(expected);) {
    const count = await connection.read(buffer);
    if (count === null) throw new Error(`Cannot measure streams: one ended before "${expected}"`);
    text += decoder.decode(buffer.subarray(0, count));
  }
}

const here = (path: string) => new URL(path, import.meta.url).pathname;

export async function streams(folder: string): Promise<void> {
  const ours = await measure("typelang", [`${folder}/deno.json`, `${folder}/servers/streams.ts`]);
  const theirs = await measure("hono", [here("deno.json"), here("servers/hono_streams.ts")]);
  console.log(`A topic is ${(theirs / ours).toFixed(2)} times as fast as hono`);
}

/** Gives the microseconds of CPU that a message takes for each stream. */
async function measure(name: string, place: [string, string]): Promise<number> {
  const say = (origin: string, word: string) => fetch(`${origin}/say/${word}`, { method: "POST" });
  await using server = await spawn(name, place, ["streams", ""], (origin) => say(origin, "first"));
  const address = { hostname: "127.0.0.1", port: Number(new URL(server.origin).port) };
  const idleMb = server.peakMb();
  const connections: Deno.Conn[] = [];
  try {
    while (connections.length < STREAMS) {
      const connection = await Deno.connect(address);
      connections.push(connection);
      await connection.write(encoder.encode("GET /listen HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"));
      await receive(connection, "text/event-stream");
    }
    const openMb = server.peakMb();
    const broadcast = async (count: number) => {
      const before = server.cpuNs();
      for (let sent = 0; sent < count; sent++) {
        await say(server.origin, `word${sent}`);
        for (const connection of connections) await receive(connection, `word${sent}`);
      }
      return (server.cpuNs() - before) / 1000 / count / STREAMS;
    };
    await broadcast(5);
    const cost = await broadcast(MESSAGES);
    const each = (mb: number) => ((mb - idleMb) * 1024 / STREAMS).toFixed(0);
    console.log(
      `${name}: one message to ${STREAMS} event streams, for each stream: ${
        cost.toFixed(1)
      } µs of CPU; ` +
        `${each(openMb)} KB once open, and ${each(server.peakMb())} KB at the peak`,
    );
    return cost;
  } finally {
    for (const connection of connections) connection.close();
  }
}
