/** Two sides take turns in short rounds, so that a busy machine slows both alike. */
import { Async, Exception, type Handler, type Program, stack } from "@typelang/core";
import type { Sql } from "@typelang/core/sql";

declare const process: { cpuUsage(): { user: number; system: number } };

/** Does one round's work, and gives a number that both sides must agree on. */
export type Side = () => number | Promise<number>;

export interface Race {
  readonly name: string;
  readonly bare: Side;
  readonly ours: Side;
  /** How many times as fast as the driver `Sql` has to be. */
  readonly target: number;
  /** The clock's time counts waiting, as for a sync. The CPU's is that of this process. */
  readonly by: "clock" | "CPU";
  /** How many pieces of work a round has. */
  readonly count: number;
}

export const times = (count: number) => Array.from({ length: count }, (_, index) => index);

export function runner(database: Handler<Sql>): <A>(program: Program<A, unknown>) => Promise<A> {
  const handlers = stack(Async.live(), database, Exception.tryCatch());
  return async <A>(program: Program<A, unknown>) => {
    const result = await handlers.run(program as Program<unknown>);
    if (result.tag === "Ok") return result.value as A;
    throw new Error("Cannot time a program that fails", { cause: result.error });
  };
}

const SECONDS = 2;
const LEAST_ROUNDS = 9;

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

function cpuMicros(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Prints the medians of the later two thirds of the rounds, and fails the run below the target. */
export async function race({ name, bare, ours, target, by, count }: Race): Promise<void> {
  if (!name.includes(Deno.args[0] ?? "")) return;
  const now = by === "CPU" ? cpuMicros : () => performance.now() * 1000;
  const time = async (side: Side) => {
    const start = now();
    const result = await side();
    return { result, micros: (now() - start) / count };
  };
  const rounds: { theirs: number; mine: number }[] = [];
  const end = performance.now() + SECONDS * 1000;
  while (rounds.length < LEAST_ROUNDS || performance.now() < end) {
    const [theirs, mine] = rounds.length % 2 === 0
      ? [await time(bare), await time(ours)]
      : [await time(ours), await time(bare)].reverse();
    if (theirs.result !== mine.result) {
      throw new Error(`Cannot time ${name}: got ${mine.result}, and the driver ${theirs.result}`);
    }
    rounds.push({ theirs: theirs.micros, mine: mine.micros });
  }
  const warm = rounds.slice(rounds.length / 3);
  const speed = median(warm.map(({ theirs, mine }) => theirs / mine));
  const shown = (side: "theirs" | "mine") => median(warm.map((round) => round[side])).toFixed(1);
  console.log(
    `${name}: driver ${shown("theirs")} µs, Sql ${shown("mine")} µs by the ${by}, ` +
      `speed ${speed.toFixed(2)}${speed < target ? `, below ${target}` : ""}`,
  );
  if (speed < target) Deno.exitCode = 1;
}
