import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Config, defineInterface, gen, Log, op, Secret, stack } from "@typelang/core";
import { timeline } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { createApp, route, text } from "@typelang/core/server";
import { faithful, rig } from "../tools/replay/rig.ts";

Deno.test("a secret is redacted however it is printed", () => {
  const secret = Secret.of("hunter2");
  const printed = [
    `${secret}`,
    "" + secret,
    JSON.stringify({ secret }),
    Deno.inspect({ secret }, { showHidden: true }),
    Deno.inspect(new Error("failed", { cause: secret })),
    inspect([secret]),
    (<p>{secret}</p>).markup,
    (<p title={secret as never} />).markup,
  ];
  for (const each of printed) assert.match(each, /^(?![^]*hunter2)[^]*redacted/);
  assert.equal(secret.reveal(), "hunter2");
  assert.throws(() => Secret.of(undefined as never), /expected a string, got undefined/);
  const refused = Schema.decode(Schema.Secret, 123456);
  assert.equal(
    refused.tag === "Err" && refused.error.message,
    "Expected Secret, actual <redacted>",
  );
});

const Bank = defineInterface("Bank", {
  charge: op<(who: Secret, address: string) => string>(),
  lookUp: op<() => Secret>(),
});
const bank = Bank.handler({ charge: () => "paid", lookUp: () => Secret.of("made-by-a-handler") });
const Settings = Schema.Struct({ BANK: Schema.Secret, FEE: Schema.Number });

Deno.test("a recording has no secret, and replays with a Secret and no settings", async () => {
  const { recorder, record } = rig();
  const env = Config.from({ BANK: "open-sesame-42", FEE: "3", EARLY: "read-at-start-up" });
  const { EARLY } = await stack(env).run(Config.read(Schema.Struct({ EARLY: Schema.Secret })));
  const shop = (logs: boolean) =>
    createApp({
      routes: [route("GET /", () =>
        gen(function* () {
          const { BANK, FEE } = yield* Config.read(Settings);
          const other = yield* Bank.lookUp();
          if (logs) yield* Log.debug("Charging", { BANK });
          const address = [BANK, other, EARLY].map((each) => each.reveal()).join("/");
          return text(`${yield* Bank.charge(BANK, address)} ${FEE} ${other instanceof Secret}`);
        }))],
      middleware: [recorder],
      handlers: [bank],
    });
  const { file } = await record(shop(true).with(env));
  assert.doesNotMatch(file, /sesame|made-by|at-start-up/);
  for (const logs of [true, false]) {
    assert.deepEqual(await faithful(shop(logs), file), [200, "paid 3 true"]);
  }
});

Deno.test("a timeline shows no secret", async () => {
  const { steps } = await stack(bank).run(timeline(Bank.lookUp()));
  assert.equal(steps[0].answer, "<redacted>");
});
