/** After one handler's setup has failed, the reply to that may still use those listed after it. */
import {
  bindAll,
  chain,
  control,
  type Fiber,
  type Halt,
  type Operations,
  type Recipe,
  start,
} from "../../runtime/kernel.ts";

/** As `bindAll`. If a setup fails, the rest are bound to be set up on demand, and the error stands. */
export function bindPastFailure(fiber: Fiber, recipes: readonly Recipe[]): unknown {
  const before = fiber.handlers?.depth ?? 0;
  return chain(control(bindAll, recipes), {
    resume: () => undefined,
    unwind(halt: Halt) {
      if (halt.a.tag === "Cancelled") return halt;
      const rest = recipes.slice((fiber.handlers?.depth ?? 0) - before + 1);
      return chain(bindAll(fiber, rest.map(onDemand)), () => halt);
    },
  });
}

/** A request that has failed should not open a transaction or wait for a pool that it never uses. */
export function onDemand(recipe: Recipe): Recipe {
  const { capability, setup, operations, pure } = recipe;
  if (setup === undefined && typeof operations !== "function") return recipe;
  let made: Operations | undefined;
  const make = chain(start(setup), (state) => {
    made = typeof operations === "function" ? operations(state) : operations;
  });
  const ask = (name: string, args: unknown[], fiber: Fiber) => {
    const answer = made![name](...args);
    return typeof Object(answer).then === "function"
      ? fiber.await(Promise.resolve(answer))
      : answer;
  };
  const get = (_: unknown, name: string) => (...args: unknown[]) =>
    chain(made === undefined ? make : undefined, (_, fiber) => ask(name, args, fiber));
  return { capability, pure, operations: new Proxy<Operations>({}, { get }) };
}
