/** A statement outside a transaction is a commit of its own. */
import {
  chain,
  control,
  type Fiber,
  type Halt,
  halt,
  inTransaction,
  wrote,
} from "../../runtime/kernel.ts";
import type { Engine, Request } from "./engine.ts";
import type { SqlUnavailable } from "./errors.ts";

/** Before its answer there is no fact to go by, so only a select that calls nothing counts as a read. */
export function onlyReads({ text }: Request): boolean {
  return text.kind === "read" && text.trace === "none";
}

/**
 * Runs a statement outside a transaction, and notes whether it wrote. A timeout asks the database to
 * stop it, and fails only if that worked. Otherwise the program gets the statement's result.
 */
export function commitAlone(fiber: Fiber, engine: Engine, request: Request): unknown {
  const { scheduler } = fiber;
  const { kind } = request.text;
  // A select may write through a function. That costs a question, so it is asked only when it matters.
  request.watched = kind === "read" && (scheduler.host.watchesWrites || inTransaction(fiber));
  let answered: (() => void) | undefined;
  let stopped = false;
  const began = (stop: () => void) => {
    answered = scheduler.commits.begin(fiber, () => {
      stopped = true;
      stop();
    });
  };
  request.began = began;

  const succeed = (answer: unknown) => {
    if (request.wrote || kind !== "read") {
      wrote(fiber);
      scheduler.refuel();
    }
    answered?.();
    return answer;
  };
  const fail = (halted: Halt) => {
    const { a: exit } = halted;
    const unanswered = exit.tag === "Cancelled"
      ? answered !== undefined
      : Object(exit.error).uncertain === true;
    if (unanswered && !onlyReads(request)) wrote(fiber, true);
    else if (exit.tag === "Defect" && (request.wrote || kind !== "read")) wrote(fiber);
    else if (unanswered && exit.tag === "Failure") {
      halted = halt({
        tag: "Failure",
        error: { ...exit.error as SqlUnavailable, uncertain: false },
      });
    }
    answered?.();
    return stopped ? chain(control(() => scheduler.commits.giveWay(fiber)), () => halted) : halted;
  };
  fiber.stack.push({ resume: succeed, unwind: fail });
  return engine.alone(fiber, request);
}
