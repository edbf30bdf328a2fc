import { Async, Console, gen, pipe, type Program, provide, Random, State } from "@typelang/core";

export const raffle = gen(function* () {
  const opened = new Date(yield* Async.now()).toISOString();
  yield* Console.log(`opened at ${opened}`);
  yield* Async.sleep(1_500);
  const winner = yield* Random.int(1, 1_000);
  yield* State.modify((drawn: readonly number[]) => [...drawn, winner]);
  return `Ticket ${winner} wins`;
});

type Choice = {
  readonly clock: "live" | "virtual";
  readonly chance: "live" | "seeded";
  readonly seed: number;
};

export const under = <A, R>(
  program: Program<A, R>,
  { clock, chance, seed }: Choice,
) =>
  pipe(
    program,
    provide(clock === "live" ? Async.live() : Async.virtual()),
    provide(chance === "live" ? Random.live() : Random.seeded(seed)),
  );
