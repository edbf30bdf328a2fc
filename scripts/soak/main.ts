/**
 * Sends a million mixed requests (or as many as the first argument says) to an app on loopback.
 * Exits with 1 on a wrong reply, an unplanned defect, a scope left open or a heap that grew.
 */
import { app, tally } from "./app.tsx";
import type { Order, Outcome } from "./load.ts";

declare function gc(): void;

/** Long enough for the store to fill and the compiler to settle, which take about 100,000. */
const WARM_UP = 150_000;
const ROUND = 50_000;
const ROUND_DEADLINE_MS = 120_000;
const SETTLE_MS = 5_000;
/** The compiler goes on optimizing after the warm-up. Two bytes lost a request would be more. */
const HEAP_SLACK = 1.5 * 2 ** 20;

const total = Number(Deno.args[0] ?? 1_000_000);
if (!Number.isSafeInteger(total) || total < 1) {
  throw new RangeError(
    `Cannot soak: the argument must be a count of requests, got ${Deno.args[0]}`,
  );
}

const server = app.serve({ hostname: "127.0.0.1", port: 0, handleSignals: false, onListen() {} });
const clients = new Worker(new URL("./load.ts", import.meta.url), { type: "module" });
const faults: string[] = [];
let hangUps = 0;

const megabytes = (bytes: number) => `${(bytes / 2 ** 20).toFixed(2)} MiB`;
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Sends requests `from` to `to`, waits for their scopes to close, and measures what is left. */
async function round(from: number, to: number): Promise<Deno.MemoryUsage> {
  const outcome = await new Promise<Outcome>((resolve, reject) => {
    const stuck = new Error(`Cannot finish the soak: requests ${from} to ${to} got no answer`);
    const deadline = setTimeout(reject, ROUND_DEADLINE_MS, stuck);
    clients.onmessage = ({ data }) => {
      clearTimeout(deadline);
      resolve(data);
    };
    clients.postMessage({ port: server.port, from, to } satisfies Order);
  });
  hangUps += outcome.hangUps;
  for (const [what, count] of Object.entries(outcome.wrong)) faults.push(`${what}, ${count} times`);
  const deadline = Date.now() + SETTLE_MS;
  do await pause(100); while (tally.opened !== tally.closed && Date.now() < deadline);
  if (tally.opened !== tally.closed) faults.push(`${tally.opened - tally.closed} scopes are open`);
  gc();
  await pause(10);
  gc();
  return Deno.memoryUsage();
}

for (let from = 0; from < WARM_UP - ROUND; from += ROUND) await round(from, from + ROUND);
const warm = await round(WARM_UP - ROUND, WARM_UP);
console.log(
  `After a warm-up of ${WARM_UP}: heap ${megabytes(warm.heapUsed)}, RSS ${megabytes(warm.rss)}`,
);
hangUps = 0;
let [sent, last] = [0, warm];
while (sent < total && faults.length === 0) {
  const count = Math.min(ROUND, total - sent);
  last = await round(WARM_UP + sent, WARM_UP + (sent += count));
  console.log(`${sent} requests: heap ${megabytes(last.heapUsed)}, RSS ${megabytes(last.rss)}`);
}
clients.terminate();

// Shutdown waits for every request that the server still tracks, whether or not it holds anything.
if (await Promise.race([server.shutdown(), pause(2_000).then(() => "late")]) === "late") {
  faults.push("shutdown had to wait for a request");
}
const growth = last.heapUsed - warm.heapUsed;
if (growth > HEAP_SLACK) faults.push(`the heap grew by ${megabytes(growth)}`);
for (const error of tally.surprises) faults.push(`a defect: ${Deno.inspect(error)}`);

console.log(
  `${sent} requests, ${hangUps} hang-ups, ${tally.closed} of ${tally.opened} scopes closed`,
);
console.log(faults.length === 0 ? "Passed" : `Failed:\n${faults.join("\n")}`);
Deno.exit(faults.length === 0 ? 0 : 1);
