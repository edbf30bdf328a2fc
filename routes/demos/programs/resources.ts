import {
  Async,
  Console,
  defineInterface,
  Exception,
  gen,
  op,
  par,
  Resource,
  seq,
  State,
} from "@typelang/core";

export const CancelButton = defineInterface("CancelButton", {
  pressed: op<() => void>({ kind: "read" }),
});

export type Open = readonly string[];

const without = (name: string) => (open: Open): Open => open.filter((each) => each !== name);

const hold = (name: string) =>
  Resource.acquire(
    () => State.modify((open: Open) => [...open, name]),
    (_, exit) =>
      seq()
        .do(() => Console.log(`released ${name}: ${exit.tag}`))
        .return(() => State.modify(without(name))),
  );

const backUp = (ms: number, fails: boolean) =>
  Resource.scoped(gen(function* () {
    yield* hold("database");
    yield* hold("file");
    yield* Async.sleep(ms);
    return fails ? yield* Exception.fail({ tag: "DiskFull" }) : "Backed up";
  }));

export const cancellable = (ms: number, fails: boolean) =>
  par.race([
    backUp(ms, fails),
    seq().do(() => CancelButton.pressed()).return(() => "Cancelled by you"),
  ]);
