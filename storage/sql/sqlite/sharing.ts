/**
 * A transaction in a `Group`. It has seen work that is not on the disk yet, so it stays only while it
 * does nothing but compute and run statements that succeed. Before anything else it goes alone: the
 * others commit, and its statements are repeated in a transaction of its own. If they then answer
 * otherwise, that is a conflict, and its program runs again.
 */
import { fail, type Fiber, type Halt, halt } from "../../../runtime/kernel.ts";
import type { Connection, Request } from "../engine.ts";
import type { TransactionConflict } from "../errors.ts";
import { Draft, run, type Step } from "./draft.ts";
import { toSqlError } from "./errors.ts";
import type { File } from "./file.ts";
import type { Group } from "./group.ts";
import { Lookout } from "./lookout.ts";

const CONFLICT: TransactionConflict = {
  tag: "TransactionConflict",
  message: "Cannot commit: what the transaction had read has changed",
};

/** No catcher can stop it, so it is never taken for the error of the operation that it refuses. */
const REFUSED = halt({ tag: "Failure", error: CONFLICT }, 0);

/** Until `join` has worked, and again once it has gone alone, it only passes things on to `plain`. */
export class Sharing implements Connection {
  /** `lost` is after a conflict, and `over` is once it has given back the lock. */
  #state: "alone" | "sharing" | "lost" | "over" = "alone";
  readonly #draft = new Draft();
  #lookout: Lookout | undefined;

  constructor(
    private readonly fiber: Fiber,
    private readonly file: File,
    private readonly group: Group,
    private readonly plain: Connection,
    private readonly unlock: () => void,
  ) {}

  /** As `Group.enter`. */
  join(): boolean {
    const goAlone = () => this.#goAlone();
    if (!this.group.enter(goAlone)) return false;
    this.#state = "sharing";
    this.#lookout = Lookout.post(this.fiber, goAlone);
    return true;
  }

  send(fiber: Fiber, request: Request): unknown {
    if (this.#state === "alone") return this.plain.send(fiber, request);
    const { kind } = request.text;
    if (kind === "read" || kind === "write") return this.#step(request);
    return this.#goAlone() ?? this.plain.send(fiber, request);
  }

  command(fiber: Fiber, text: string): unknown {
    return this.#state === "alone" ? this.plain.command(fiber, text) : this.#step(text);
  }

  commit(fiber: Fiber): unknown {
    if (this.#state === "alone") return this.plain.commit(fiber);
    if (this.#state === "lost") return fail(CONFLICT);
    const redo = () => this.#redo("commit") ? undefined : fail(CONFLICT);
    return this.#finish(true, undefined, redo);
  }

  /** It waits for the others too, since its failure may be due to what it saw of their work. */
  rollback(fiber: Fiber): unknown {
    if (this.#state === "sharing") this.#takeOver();
    if (this.#state === "alone") return this.plain.rollback(fiber);
    if (this.#state === "sharing") return this.#finish(false, false, () => !this.#redo("rollback"));
    const conflicted = this.#state === "lost";
    this.#become("over");
    return conflicted;
  }

  #step(step: Step): unknown {
    const { plain, fiber, file } = this;
    if (this.#state === "sharing" && !this.#draft.isFull) {
      try {
        const answer = run(file, step);
        if (this.#draft.add(step, answer) || this.#takeOver()) return answer;
      } catch (error) {
        const text = typeof step === "string" ? step : step.statement.text;
        if (this.#takeOver()) return fail(toSqlError(error, text, file.driver));
        // It is tried again alone, where no one else can be the cause.
      }
    }
    return this.#goAlone() ??
      (typeof step === "string" ? plain.command(fiber, step) : plain.send(fiber, step as Request));
  }

  /** Gives the conflict, if there has been one. */
  #goAlone(): Halt | undefined {
    if (this.#state === "sharing" && !this.#takeOver()) {
      this.group.exit(false);
      this.group.commit();
      if (this.#redo()) this.#become("alone");
      else this.#state = "lost";
    }
    return this.#state === "lost" ? REFUSED : undefined;
  }

  /** If nobody came before it, the shared transaction can simply become its own. */
  #takeOver(): boolean {
    if (this.group.hasMembers) return false;
    this.group.handOver();
    this.#become("alone");
    return true;
  }

  #become(state: "alone" | "over"): void {
    this.#state = state;
    this.#lookout!.dismiss(this.fiber);
    if (state === "over") this.unlock();
  }

  /** Repeats its statements in a new transaction, which is left open unless it has an `end`. */
  #redo(end?: "commit" | "rollback"): boolean {
    const { file } = this;
    try {
      file.begin();
      if (this.#draft.repeat(file)) {
        if (end !== undefined) file.command(end);
        return true;
      }
    } catch {
      // The program's next attempt shares nothing, and gets the error if it is its own.
    }
    file.quietly("rollback");
    return false;
  }

  #finish(keep: boolean, outcome: unknown, redo: () => unknown): unknown {
    const intact = this.group.exit(keep);
    this.#become("over");
    return intact ? this.group.wait(this.fiber, { outcome, redo }) : redo();
  }
}
