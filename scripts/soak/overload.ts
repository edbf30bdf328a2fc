/**
 * Offers an app half of what it can handle, then twice over ten times as much, whether or not it
 * answers. The app has a process of its own, with a heap of 256 MB. Exits with 1 if it dies, if
 * admitted requests slow down by more than the queue allows, or if its memory keeps growing.
 * `--bare` runs the same app with no middleware, which has only to survive.
 */
const ROUND_MS = 4_000;
/** The queue's 250 ms, and room for a machine that also runs the clients. */
const SLACK_MS = 750;

/** A mebibyte that takes about twenty times that to hold once it is parsed. */
const body = new TextEncoder().encode(`[${"{},".repeat(349_000)}{}]`);

const KINDS = [
  { path: "pool", perSecond: 100, init: {} },
  { path: "bodies", perSecond: 2, init: { method: "POST", body } },
  { path: "compute", perSecond: 50, init: {} },
];

const bare = Deno.args.includes("--bare");

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function round(url: string, { path, init }: typeof KINDS[0], perSecond: number) {
  const times: number[] = [];
  let [refused, broken] = [0, 0];
  const send = async () => {
    const sent = performance.now();
    try {
      const response = await fetch(`${url}/${path}`, { ...init, signal: AbortSignal.timeout(8e3) });
      await response.bytes();
      if (response.ok) times.push(performance.now() - sent);
      else if (response.status === 503 && response.headers.has("retry-after")) refused++;
      else broken++;
    } catch {
      // Deno closes a connection whose body was not read, which a client still sending may see first.
      broken++;
    }
  };
  const all: Promise<void>[] = [];
  for (const began = performance.now(); performance.now() - began < ROUND_MS; await pause(5)) {
    while (all.length < (performance.now() - began) * perSecond / 1_000) all.push(send());
  }
  await Promise.all(all);
  const { rss, heap } = await fetch(`${url}/peak`)
    .then((reply) => reply.json(), () => ({ rss: NaN, heap: NaN }));
  times.sort((a, b) => a - b);
  const [p50, p99] = [0.5, 0.99].map((part) => Math.round(times[Math.floor(times.length * part)]));
  console.log(
    `${path}, ${perSecond}/s: ${times.length} served (median ${p50} ms, p99 ${p99} ms), ` +
      `${refused} got 503, ${broken} broke off, peak RSS ${Math.round(rss / 2 ** 20)} MiB, ` +
      `heap afterwards ${(heap / 2 ** 20).toFixed(1)} MiB`,
  );
  return { p50, rss, heap };
}

const faults: string[] = [];
for (const kind of KINDS) {
  const child = new Deno.Command(Deno.execPath(), {
    args: [
      ...["run", "--allow-net=127.0.0.1", "--v8-flags=--max-old-space-size=256,--expose-gc"],
      import.meta.resolve("./overload_app.ts"),
      bare ? "bare" : "guarded",
    ],
    stdout: "piped",
  }).spawn();
  const url = new TextDecoder().decode((await child.stdout.getReader().read()).value).trim();
  const calm = await round(url, kind, kind.perSecond / 2);
  const first = await round(url, kind, kind.perSecond * 10);
  const second = await round(url, kind, kind.perSecond * 10);
  if (Number.isNaN(second.rss)) faults.push(`${kind.path}: the server died`);
  else child.kill("SIGKILL");
  await child.status;
  // Without `overload`, requests that have no body all wait their turn, however long that is.
  if (bare) continue;
  if (!(second.p50 <= calm.p50 + SLACK_MS)) faults.push(`${kind.path}: requests slowed down`);
  if (second.rss > first.rss * 1.5 || second.heap > first.heap + 2 ** 21) {
    faults.push(`${kind.path}: memory kept growing`);
  }
}
console.log(faults.length === 0 ? "Passed" : `Failed:\n${faults.join("\n")}`);
Deno.exit(faults.length === 0 ? 0 : 1);
