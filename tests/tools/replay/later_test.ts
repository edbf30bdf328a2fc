/** Work that a request leaves for after its reply. */
import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { defineInterface, gen, op } from "@typelang/core";
import { inspector, recorder, recordings, replay } from "@typelang/core/replay";
import { afterReply, createApp, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { everyone } from "../../support/apps.ts";
import { QUIET, rig } from "./rig.ts";

const Mail = defineInterface("Mail", { send: op<(what: string) => string>() });
const sent: string[] = [];
const mail = Mail.handler({
  send: (what) => (sent.push(what), what === "slow" ? new Promise<string>(() => {}) : what),
});
const { recorder: failures, record, saved } = rig({ when: undefined });

const thanking = (what: string, mended = false, timeoutMs?: number) =>
  createApp({
    routes: [route("GET /", function* () {
      const inner = gen(function* () {
        if ((yield* Mail.send(what)) === "bug" && !mended) throw new Error("No address");
      });
      yield* afterReply(Mail.send("first"));
      yield* afterReply(afterReply(inner, { timeoutMs }));
      return text("Thanks");
    })],
    middleware: [failures],
    handlers: [mail],
    onDefect: QUIET.onDefect,
  });

Deno.test("a request is kept when its later work fails, and that work replays", async () => {
  const fine = thanking("fine");
  await fine.fetch(new Request("http://localhost/"));
  await fine.idle();
  equal(saved.length, 0);

  const { file, status } = await record(thanking("bug"));
  sent.length = 0;
  const again = await replay(thanking("bug"), file);
  deepEqual([status, again.response.status, again.divergence], [200, 200, undefined]);
  equal(`${again.defects}`, "Error: No address");
  const mended = await replay(thanking("bug", true), file);
  deepEqual([mended.divergence, mended.defects, mended.skipped, sent], [undefined, [], [], []]);
  match((await replay(thanking("other"), file)).divergence!.message, /"bug".*"other"/);
});

Deno.test("later work that ran out of time does so again, without the wait", async () => {
  const { file } = await record(thanking("slow", false, 20));
  const { divergence, defects, stoppedAt } = await replay(thanking("slow"), file);
  deepEqual([divergence, stoppedAt], [undefined, undefined]);
  match(`${defects}`, /took more than 20 ms/);
});

Deno.test("the inspector marks a failure after the reply, and shows SQL as SQL", async () => {
  const kept = recordings.store();
  using database = Sql.sqlite(":memory:");
  const tidy = Sql.run(sql`delete from carts
    where owner = ${"<ada>"}`);
  const app = createApp({
    routes: [
      route("GET /", function* () {
        yield* afterReply(tidy);
        return text("");
      }),
      inspector({ recordings: kept, auth: [everyone] }),
    ],
    middleware: [recorder({ save: kept.save })],
    handlers: [database],
    onDefect: QUIET.onDefect,
  });
  const visit = (path: string) =>
    app.fetch(new Request(`http://localhost${path}`), { remoteAddr: { hostname: "127.0.0.1" } });
  await visit("/");
  await app.idle();
  match(await (await visit("/_inspector")).text(), /Failed after the reply/);
  const page = await (await visit((await visit("/_inspector/latest")).headers.get("location")!))
    .text();
  match(page, /delete from carts\n +where owner = \$1\n-- \$1 = &quot;&lt;ada&gt;&quot;/);
  match(page, /<b>Sql\.run<\/b>\s+delete from carts where owner = \$1.*after the reply/s);
});
