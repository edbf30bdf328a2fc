/** A shop that prints each thing it finishes. Its argument says what it does besides serving. */
import { Async, Config, Console, defineInterface, fn, op, Resource } from "@typelang/core";
import { recorder, recordings } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp, perApp, route, text } from "@typelang/core/server";

const [mode] = Deno.args;
const Settings = Schema.Struct({ PRICES_PORT: Schema.Number, PRICES_KEY: Schema.Secret });
const Prices = defineInterface("Prices", { of: op<(sku: string) => string>() });

const slowly = fn(function* (ms: number, line: string) {
  yield* Async.sleep(ms);
  yield* Console.log(line);
});

const pool = perApp(Prices.spec, function* () {
  const { PRICES_PORT: port, PRICES_KEY: key } = yield* Config.read(Settings);
  const connection = yield* Resource.acquire(
    () => Async.await(() => Deno.connect({ hostname: "127.0.0.1", port })),
    fn(function* (connection: Deno.Conn) {
      yield* slowly(mode === "stuck-pool" ? 1e9 : 700, "pool closed");
      connection.close();
    }),
  );
  return Prices.handler({
    async of(sku) {
      await connection.write(new TextEncoder().encode(`${key.reveal()} ${sku}`));
      const answer = new Uint8Array(64);
      return new TextDecoder().decode(answer.subarray(0, (await connection.read(answer))!));
    },
  });
});

const receipt = fn(function* () {
  yield* Async.sleep(200);
  yield* Console.log(`receipt for ${yield* Prices.of("receipt")}`);
});

export const app = createApp({
  routes: [route("GET /buy/:sku", function* ({ params }) {
    yield* afterReply(receipt());
    const price = yield* Prices.of(params.sku);
    yield* Console.log("request done");
    return text(price);
  })],
  middleware: [recorder({
    save: (recording) => recordings.folder(Deno.args[1]).save(recording),
    when: () => mode === "record",
  })],
  handlers: [pool],
});

if (import.meta.main) {
  const server = app.serve({ port: 0, deadlineMs: mode.startsWith("stuck") ? 1_500 : 60_000 });
  const tidy = async (ms: number) => {
    await new Promise((resolve) => setTimeout(resolve, ms));
    console.log("tidied");
  };
  if (mode === "tidy") await server.finished, await tidy(1_000);
  if (mode === "stuck-await") await server.finished, await tidy(1e9);
  if (mode === "stuck-then") server.finished.then(() => tidy(1e9));
}
