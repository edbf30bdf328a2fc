/** A statement outside a transaction is a commit of its own. */
import {
  chain,
  control,
  type Fiber,
  type Frame,
  type Halt,
  halt,
  wrote,
} from "../../runtime/kernel.ts";
import type { Engine, Request } from "./engine.ts";
import { mistake, type SqlUnavailable } from "./errors.ts";

/** Before its answer there is no fact to go by, so only a select that calls nothing counts as a read. */
export function onlyReads({ text }: Request): boolean {
  return text.kind === "read" && text.trace === "none";
}

/**
 * Runs a statement outside a transaction, and notes whether it wrote. A timeout asks the database to
 * stop it, and fails only if that worked. Otherwise the program gets the statement's result.
 */
export function commitAlone(fiber: Fiber, engine: Engine, request: Request): unknown {
  checkAlone(request);
  // A select may write through a function. That costs a question, so it is asked only when it matters.
  request.watched = request.text.kind === "read" &&
    (fiber.scheduler.host.watchesWrites || fiber.inTransaction);
  const commit = new LoneCommit(fiber, request);
  request.commit = commit;
  fiber.stack.push(commit);
  return engine.alone(fiber, request);
}

/** Throws for a statement outside a transaction whose purpose would end with it. */
function checkAlone({ statement, text: { trace, kind, recalls } }: Request): void {
  if (recalls) {
    throw mistake(
      statement.text,
      "it asks about the last write of its connection, which other requests share. " +
        "Use `returning`, or put both statements in Sql.transaction.",
    );
  }
  if (kind === "script" || trace !== "session" && trace !== "local") return;
  throw mistake(
    statement.text,
    "it changes its connection, which other requests share. " +
      "Put it in Sql.transaction with the statements that need it.",
  );
}

class LoneCommit implements Frame {
  /** Set once the statement has left the process. */
  #answered: (() => void) | undefined;
  #stopped = false;

  constructor(private readonly fiber: Fiber, private readonly request: Request) {}

  began(stop: () => void): void {
    this.#answered = this.fiber.scheduler.commits.begin(this.fiber, () => {
      this.#stopped = true;
      stop();
    });
  }

  get #writes(): boolean {
    return this.request.wrote || this.request.text.kind !== "read";
  }

  resume(answer: unknown, fiber: Fiber): unknown {
    if (this.#writes) {
      wrote(fiber);
      fiber.scheduler.refuel();
    }
    this.#answered?.();
    return answer;
  }

  unwind(halted: Halt, fiber: Fiber): unknown {
    const { a: exit } = halted;
    const unanswered = exit.tag === "Cancelled"
      ? this.#answered !== undefined
      : Object(exit.error).uncertain === true;
    if (unanswered && !onlyReads(this.request)) wrote(fiber, true);
    else if (exit.tag === "Defect" && this.#writes) wrote(fiber);
    else if (unanswered && exit.tag === "Failure") {
      halted = halt({
        tag: "Failure",
        error: { ...exit.error as SqlUnavailable, uncertain: false },
      });
    }
    this.#answered?.();
    if (!this.#stopped) return halted;
    return chain(control(() => fiber.scheduler.commits.giveWay(fiber)), () => halted);
  }
}
