import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { eventually } from "../support/wire.ts";
import { bankOn, transfer } from "./bank.ts";

const account = fc.nat(49);
const sometimes = <const T>(weight: number, ...values: T[]) =>
  fc.oneof(
    { weight: 100 - weight, arbitrary: fc.constant(undefined) },
    { weight, arbitrary: fc.constantFrom(...values) },
  );
const orders = fc.record({
  from: account,
  to: account,
  cents: fc.integer({ min: 1, max: 500 }),
  trouble: sometimes(9, "slow", "stuck", "refused"),
  hangUpMs: sometimes(10, 0, 1, 3, 8, 20, 60),
});

const SETUPS = [["PostgreSQL", 2, 10_000], ["SQLite", 1, 10_000], ["SQLite", 2, 2_000]] as const;

for (const [engine, count, numRuns] of SETUPS) {
  Deno.test(`${numRuns} transfers survive hang-ups, timeouts and kills: ${count} on ${engine}`, async () => {
    await using bank = await bankOn(engine);
    const servers = Array.from({ length: count }, () => bank.server());
    const all = [...servers];
    await Promise.all(servers);
    const sent = await fc.sample(fc.noBias(orders), { seed: 15, numRuns });
    const statuses = new Map<number, number | "no reply">();

    // It is odd, so that two servers take turns.
    const killEvery = numRuns / 10 + 1;
    const waiting = sent.entries();
    const client = async () => {
      for (const [id, { hangUpMs, ...order }] of waiting) {
        const at = id % count;
        if (id % killEvery === killEvery - 1) {
          servers[at] = servers[at].then(async ({ child, ended }) => {
            child.kill("SIGKILL");
            return await ended.then(() => bank.server());
          });
          all.push(servers[at]);
        }
        const { port } = await servers[at];
        const signal = hangUpMs === undefined ? undefined : AbortSignal.timeout(hangUpMs);
        const reply = transfer(port, { id, ...order }, signal);
        statuses.set(id, await reply.catch(() => "no reply" as const));
      }
    };
    await Promise.all(Array.from({ length: 16 }, client));
    const sentAt = Date.now();
    await eventually(async () => (await sleep(200), await bank.jobsLeft() === 0), 180_000);

    const stored = await bank.rows("select * from transfers order by id");
    const ids = new Set(stored.map(({ id }) => id));
    const balances = Array(50).fill(1_000);
    for (const { payer, payee, cents } of stored) {
      balances[payer] -= cents;
      balances[payee] += cents;
    }
    const accounts = await bank.rows("select cents from accounts order by id");
    assert.deepEqual(accounts.map(({ cents }) => cents), balances);

    // A timeout may come during the commit, so only the one that was stuck before it proves anything.
    const wrong = [...statuses].filter(([id, status]) =>
      ids.has(id) ? ["stuck", "refused"].includes(sent[id].trouble!) : status === 200
    );
    assert.deepEqual(wrong, []);
    const receipts = await bank.rows("select * from receipts order by id");
    assert.deepEqual(receipts.map(({ id }) => id), [...ids]);

    const tally = Map.groupBy(statuses.values(), (status) => status);
    assert.deepEqual([...tally.keys()].sort(), [200, 409, 504, "no reply"]);
    assert.ok(tally.get(200)!.length > numRuns / 2);
    const lines = (await Promise.all(all)).flatMap((server) => server.lines());
    assert.deepEqual(
      lines.filter((line) => !/^Listening|MailIsDown|runs again: the process/.test(line)),
      [],
    );
    console.log({
      ...Object.fromEntries([...tally].map(([status, { length }]) => [status, length])),
      stored: ids.size,
      drainMs: Date.now() - sentAt,
      storedAfter504: [...ids].filter((id) => statuses.get(id) === 504).length,
      ranTwice: receipts.filter(({ runs }) => runs > 1).length,
    });
  });
}

for (const [engine, count] of SETUPS.slice(0, 2)) {
  Deno.test(`200 open event streams hold no connection, and hear a change: ${count} on ${engine}`, async () => {
    await using bank = await bankOn(engine);
    const servers = await Promise.all(Array.from({ length: count }, () => bank.server()));
    const [watched, changed] = [servers[0].port, servers.at(-1)!.port];
    const heard = Array<string>(200).fill("");
    const tabs = heard.map(async (_, tab) => {
      const { body } = await fetch(`http://127.0.0.1:${watched}/accounts/${tab % 2}/events`);
      for await (const text of body!.pipeThrough(new TextDecoderStream())) heard[tab] += text;
    });
    try {
      await eventually(() => heard.every((text) => text.includes("data: 1000")), 60_000);
      const totals = await Promise.all(Array.from({ length: 50 }, async () => {
        return await (await fetch(`http://127.0.0.1:${watched}/total`)).json();
      }));
      assert.deepEqual(totals, Array(50).fill([{ cents: 50_000 }]));
      if (engine === "PostgreSQL") {
        const sessions = await bank.rows(
          `select state, query ~ '^listen|pg_backend_pid|pg_notify' as listens
          from pg_stat_activity where application_name = 'bank'`,
        );
        assert.deepEqual(new Set(sessions.map(({ state }) => state)), new Set(["idle"]));
        assert.equal(sessions.filter(({ listens }) => listens).length, 1);
      }

      const order = { from: 9, to: 0, cents: 7 };
      assert.equal(await transfer(changed, { ...order, id: 1, trouble: "refused" }), 409);
      assert.equal(await transfer(changed, { ...order, id: 2 }), 200);
      assert.equal(await transfer(changed, { ...order, id: 3, to: 1, cents: 8 }), 200);
      const values = (text: string) => text.match(/\d+/g)!;
      await eventually(() => heard.every((text) => values(text).length > 1), 60_000);
      assert.deepEqual(heard.map(values), heard.map((_, tab) => ["1000", `${1007 + tab % 2}`]));
    } finally {
      // A shutdown ends the streams.
      servers[0].child.kill("SIGTERM");
      await Promise.all(tabs);
    }
  });
}

Deno.test("a schedule runs once for each tick across two processes, on each engine", async () => {
  await Promise.all((["PostgreSQL", "SQLite"] as const).map(async (engine) => {
    await using bank = await bankOn(engine);
    await Promise.all([bank.server("* * * * *"), bank.server("* * * * *")]);
    // The first minute that both have seen begin. A run notes its minute as a negative id.
    const minute = Math.ceil(Date.now() / 60_000);
    const ticks = () => bank.rows(`select runs from receipts where id <= ${-minute}`);
    await eventually(async () => (await sleep(500), (await ticks()).length > 0), 150_000);
    await sleep(4_000);
    assert.deepEqual((await ticks()).map(({ runs }) => runs), [1], engine);
  }));
});
