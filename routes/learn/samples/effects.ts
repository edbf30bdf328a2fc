import {
  Async,
  Console,
  type Eff,
  Exception,
  gen,
  par,
  pipe,
  provide,
  Resource,
  seq,
  State,
} from "@typelang/core";

type SoldOut = { readonly tag: "SoldOut"; readonly left: number };

export const book = (
  seats: number,
): Eff<string, State<number> | Console | Exception<SoldOut>> =>
  seq()
    .let(() => State.get<number>())
    .when((left) => left < seats, (left) => Exception.fail({ tag: "SoldOut", left }))
    .tap((left) => State.put(left - seats))
    .tap(() => Console.log(`booked ${seats}`))
    .return(() => `${seats} seats are yours`);

export const twoSeats = pipe(
  book(2),
  provide(Exception.tryCatch()),
  provide(State.with(10)),
  provide(Console.capture()),
);

export const whatIsLeft = pipe(
  book(12),
  Exception.catchTag({ SoldOut: ({ left }) => `Sorry, only ${left} left` }),
  provide(State.with(10)),
  provide(Console.capture()),
);

const mirror = (name: string, ms: number) =>
  gen(function* () {
    yield* Resource.acquire(
      () => Console.log(`open ${name}`),
      (_, exit) => Console.log(`close ${name}: ${exit.tag}`),
    );
    yield* Async.sleep(ms);
    return name;
  });

export const nearest = pipe(
  par.race([mirror("Oslo", 900), mirror("Lima", 40)]),
  provide(Async.virtual()),
  provide(Console.capture()),
);

const attempt = gen(function* () {
  yield* Console.log(`asking at ${yield* Async.now()} ms`);
  yield* Async.sleep(60_000);
});

export const patient = pipe(
  attempt,
  Async.timeout(1_000),
  Async.retry({ times: 2, delayMs: 500 }),
  provide(Exception.tryCatch()),
  provide(Async.virtual()),
  provide(Console.capture()),
);
