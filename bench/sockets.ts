/** What it costs to echo a message on a WebSocket, against the platform's own listener. */
import { type Process, startServer } from "./process.ts";
import { median } from "./race.ts";

const SOCKETS = 32;
const MESSAGES = 1_000;
const ROUNDS = 5;

/** Sends a message each time that the one before has come back. */
function converse(url: string): Promise<void> {
  const socket = new WebSocket(url);
  let echoed = 0;
  socket.onopen = () => socket.send("A line of chat, about as long as most are.");
  socket.onmessage = ({ data }) => ++echoed < MESSAGES ? socket.send(data) : socket.close();
  return new Promise((resolve, reject) => {
    socket.onclose = () =>
      echoed === MESSAGES ? resolve() : reject(new Error("Cannot measure sockets: one closed"));
  });
}

async function cost(server: Process): Promise<number> {
  const before = server.cpuNs();
  const url = `${server.origin.replace("http", "ws")}/echo`;
  await Promise.all(Array.from({ length: SOCKETS }, () => converse(url)));
  return (server.cpuNs() - before) / 1000 / SOCKETS / MESSAGES;
}

export async function sockets(folder: string, name = "typelang"): Promise<void> {
  await using ours = await startServer(name, "sockets", folder);
  await using theirs = await startServer("hono", "sockets", folder);
  const rounds: number[][] = [];
  while (rounds.length <= ROUNDS) rounds.push(await Promise.all([cost(ours), cost(theirs)]));
  const warm = rounds.slice(1);
  const speed = median(warm.map(([our, their]) => their / our));
  console.log(
    `A WebSocket's echo: ${speed.toFixed(2)} times as fast as the bare platform, ` +
      `${median(warm.map(([our]) => our)).toFixed(1)} µs`,
  );
}
