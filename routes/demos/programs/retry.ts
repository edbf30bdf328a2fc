import { Async, Console, Exception, gen, pipe, State } from "@typelang/core";

type Plan = {
  readonly trouble: "hangs" | "fails";
  readonly badAttempts: number;
  readonly timeoutMs: number;
  readonly retries: number;
  readonly delayMs: number;
};

const flaky = ({ trouble, badAttempts }: Plan) =>
  gen(function* () {
    const attempt = yield* State.modify((count: number) => count + 1);
    const bad = attempt <= badAttempts;
    yield* Async.sleep(bad && trouble === "hangs" ? 60_000 : 80);
    yield* Console.log(`attempt ${attempt} was answered`);
    return bad
      ? yield* Exception.fail({ tag: "Unavailable", attempt })
      : `Worked on attempt ${attempt}`;
  });

export const persist = (plan: Plan) =>
  pipe(
    flaky(plan),
    Async.timeout(plan.timeoutMs),
    Async.retry({ times: plan.retries, delayMs: plan.delayMs, backoff: 2 }),
  );
