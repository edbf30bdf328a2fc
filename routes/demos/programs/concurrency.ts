import {
  Async,
  Console,
  defineInterface,
  ensuring,
  err,
  fallible,
  ok,
  par,
  pipe,
  seq,
  State,
} from "@typelang/core";

export type City = "Oslo" | "Lima" | "Pune";
type Down = { readonly tag: "Down"; readonly city: City };

const Mirror = defineInterface("Mirror", {
  ask: fallible<(city: City) => City, Down>({ kind: "read" }),
});

const ask = (city: City) =>
  pipe(
    seq()
      .let(() => Mirror.ask(city))
      .tap(() => State.modify((seen: readonly City[]) => [...seen, city]))
      .value(),
    ensuring((exit) => Console.log(`${city}: ${exit.tag}`)),
  );

const cities: readonly City[] = ["Oslo", "Lima", "Pune"];

export const ways = {
  race: par.race(cities.map(ask)),
  all: par.all(cities.map(ask)),
  "two at a time": par.map(cities, ask, { concurrency: 2 }),
};

export const mirrors = (ms: Record<City, number>, down: string) =>
  Mirror.handler({
    ask: (city) =>
      seq()
        .do(() => Async.sleep(ms[city]))
        .return(() => city === down ? err({ tag: "Down", city }) : ok(city)),
  });
