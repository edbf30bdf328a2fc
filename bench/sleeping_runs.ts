/** The memory that sleeping runs hold, on SQLite: `deno task bench:sleeping [runs]`. */
import { Jobs, workflow } from "@typelang/core/jobs";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";

declare function gc(): void;

const RUNS = Number(Deno.args[0] ?? 100_000);
const BATCH = 1_000;

const folder = await Deno.makeTempDir();
const sleeper = workflow("sleeper", {}, (_, run) => run.sleep("a day", 86_400_000));
const handlers = [Sql.sqlite(`${folder}/runs.db`), Jobs.sqlite()] as const;
const app = createApp({ routes: [], jobs: [sleeper], handlers });
await app.serve({ port: 0, handleSignals: false, onListen() {} }).ready;

const isAwake = async () =>
  await app.run(Jobs.count({ state: "running" })) > 0 ||
  (await app.run(Jobs.list({ state: "waiting", olderThanMs: 0, limit: 1 }))).length > 0;

for (let asleep = BATCH; asleep <= RUNS; asleep += BATCH) {
  await app.run(Sql.transaction(function* () {
    for (let n = 0; n < BATCH; n++) yield* sleeper.start();
  }));
  do await new Promise((resolve) => setTimeout(resolve, 100)); while (await isAwake());
  if (asleep !== BATCH && asleep % (RUNS / 4) !== 0) continue;
  gc();
  const { heapUsed, rss } = Deno.memoryUsage();
  const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);
  console.log(
    `${asleep} runs asleep: heap ${megabytes(heapUsed)} MB, resident ${megabytes(rss)} MB`,
  );
}
await app.close();
await Deno.remove(folder, { recursive: true });
