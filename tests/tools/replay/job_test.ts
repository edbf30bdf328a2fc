import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import { defineInterface, Exception, gen, Log, op } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { inspector, recorder, recordings, replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp, type Middleware, route, text } from "@typelang/core/server";
import { everyone } from "../../support/apps.ts";
import { QUIET, rig } from "./rig.ts";

const Mail = defineInterface("Mail", { send: op<(to: string, token: string) => string>() });
const Invite = Schema.Struct({ to: Schema.String, token: Schema.String });
const TOKEN = "an-invitation-1234567890";
const sent: string[] = [];

function office(
  recording: Middleware,
  mended = false,
  kept = recordings.store(),
  timeoutMs = 60_000,
) {
  const remind = job("remind", { input: Schema.String }, () => Log.info("Reminded"));
  const invite = job(
    "invite",
    { input: Invite, attempts: 1, timeoutMs },
    function* (input, { attempt }) {
      const receipt = yield* Mail.send(input.to, input.token);
      if (receipt === "bug" && !mended) throw new Error(`No receipt in attempt ${attempt}`);
      if (receipt === "bounce") yield* Exception.fail({ tag: "Bounced" });
      if (receipt === "late") {
        yield* afterReply(gen(function* () {
          throw new Error(yield* Mail.send("later", ""));
        }));
      }
      yield* remind.enqueue(input.to, { delayMs: 1e9 });
      return { status: 200 };
    },
  );
  const app = createApp({
    routes: [route("GET /", () => text("")), inspector({ recordings: kept, auth: [everyone] })],
    middleware: [recording],
    jobs: [invite, remind],
    handlers: [
      Log.to(() => {}),
      Jobs.manual(),
      Mail.handler({
        send(to, _, { signal }) {
          sent.push(to);
          if (to !== "slow") return to;
          return new Promise<string>((_, reject) => signal.addEventListener("abort", reject));
        },
      }),
    ],
    onDefect: QUIET.onDefect,
  });
  const work = async (to: string) => {
    await app.run(invite.enqueue({ to, token: TOKEN }));
    await app.run(Jobs.runDue());
    await app.idle();
    sent.length = 0;
  };
  return { app, work };
}

Deno.test("a failed job is recorded without its secrets, replays, and passes once mended", async () => {
  const { recorder, saved } = rig({ when: undefined });
  const { app, work } = office(recorder);
  await work("ada");
  await work("bug");
  deepEqual(saved.map(({ request, response }) => [request.method, request.url, response.status]), [
    ["JOB", "job:invite", 500],
  ]);
  doesNotMatch(JSON.stringify(saved), /an-invitation/);

  const again = await replay(app, saved[0]);
  deepEqual([again.response.status, again.divergence, again.difference], [
    500,
    undefined,
    undefined,
  ]);
  equal(`${again.defects}`, "Error: No receipt in attempt 1");
  const { response, divergence, defects } = await replay(office(recorder, true).app, saved[0], {
    handlers: [Jobs.manual()],
  });
  deepEqual([response.status, divergence, defects, sent, saved.length], [
    200,
    undefined,
    [],
    [],
    1,
  ]);
  match(`${(await replay(createApp({ routes: [] }), saved[0])).defects}`, /does not list it/);
});

Deno.test("a typed failure, a timeout and a failure of later work each come back", async () => {
  const { recorder, saved } = rig({ when: undefined });
  for (
    const [to, error] of [["bounce", /"Bounced"/], ["slow", /more than 20 ms/], [
      "late",
      /later/,
    ]] as const
  ) {
    const { app, work } = office(recorder, false, undefined, to === "slow" ? 20 : undefined);
    await work(to);
    const { divergence, defects, stoppedAt } = await replay(app, saved.at(-1)!);
    deepEqual([divergence, stoppedAt, sent], [undefined, undefined, []]);
    match(`${defects}`, error);
  }
  equal(saved.length, 3);
});

Deno.test("the inspector lists a failed job, and replays it", async () => {
  const kept = recordings.store();
  const { app, work } = office(recorder({ save: kept.save }), false, kept);
  await work("bug");
  const visit = (path: string, method = "GET") =>
    app.fetch(new Request(`http://localhost${path}`, { method }), {
      remoteAddr: { hostname: "::1" },
    });
  match(await (await visit("/_inspector")).text(), /<code>JOB invite<\/code>/);
  const here = (await visit("/_inspector/latest")).headers.get("location");
  match(
    await (await visit(`${here}/replay`, "POST")).text(),
    /attempt 1 at job.*No divergence.*No receipt/s,
  );
});
