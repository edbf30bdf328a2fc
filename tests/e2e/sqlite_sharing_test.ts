/** Processes whose writers share commits, when they are killed and when the disk is full. */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Sql, sql } from "@typelang/core/sql";
import { runner, saved, sqliteFile } from "../storage/sql/rig.ts";

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));

interface Fate {
  /** It is killed once it has printed this many lines. */
  readonly killAfter?: number;
  /** It can make no file larger than this many blocks of 512 bytes. */
  readonly blocks?: number;
}

/** Gives the numbers that the process printed after each word. */
async function crowd(path: string, first: number, count: number, fate: Fate = {}) {
  const deno = [Deno.execPath(), "run", "-A", "--no-code-cache", "--config", at("../deno.json")];
  const script = `trap '' XFSZ; ulimit -f ${fate.blocks ?? "unlimited"}; exec "$@"`;
  const process = new Deno.Command("sh", {
    args: [
      "-c",
      script,
      "sh",
      ...deno,
      at("../storage/sql/crowd.ts"),
      path,
      `${first}`,
      `${count}`,
    ],
    stdout: "piped",
  }).spawn();
  let { killAfter = Infinity } = fate;
  let printed = "";
  for await (const text of process.stdout.pipeThrough(new TextDecoderStream())) {
    if ((printed += text).split("\n").length <= killAfter) continue;
    killAfter = Infinity;
    process.kill("SIGKILL");
  }
  await process.status;
  const after = (word: string) =>
    [...printed.matchAll(new RegExp(`^${word} (\\d+)\n`, "gm"))].map(([, n]) => Number(n));
  return { saved: after("saved"), saw: after("saw"), failed: after("failed") };
}

async function prepared() {
  const file = sqliteFile();
  using database = file.open();
  await runner(database)(Sql.run(sql`create table t (n integer unique, filler blob)`));
  return file;
}

async function check(
  file: ReturnType<typeof sqliteFile>,
  crowds: Awaited<ReturnType<typeof crowd>>[],
): Promise<void> {
  const kept = new Set(await runner(file.open())(saved));
  for (const { saved, saw, failed } of crowds) {
    ok(saved.length > 0);
    deepEqual([...saved, ...saw].filter((n) => !kept.has(n)), []);
    deepEqual(failed.filter((n) => kept.has(n)), []);
  }
}

Deno.test("whatever a killed process had acknowledged or seen is kept, and others go on", async () => {
  using file = await prepared();
  const crowds = await Promise.all([
    crowd(file.path, 0, 600),
    crowd(file.path, 1e6, 1e5, { killAfter: 150 }),
    crowd(file.path, 2e6, 1e5, { killAfter: 700 }),
  ]);
  const [{ saved, failed }] = crowds;
  deepEqual(failed.filter((n) => n % 7 !== 0), []);
  deepEqual(saved.length + failed.length, 600);
  await check(file, crowds);
});

Deno.test("when the disk fills up, exactly the writes that were acknowledged are kept", async () => {
  using file = await prepared();
  const full = await crowd(file.path, 0, 1_000, { blocks: 600 });
  ok(full.failed.some((n) => n % 7 !== 0));
  deepEqual(full.saved.length + full.failed.length, 1_000);
  await check(file, [full]);
});
