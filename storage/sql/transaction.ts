/** `Sql.transaction`: the kernel's transaction, with SQL's operations and its retries. */
import {
  chain,
  control,
  type Fiber,
  type Frame,
  runnable,
  Transaction,
  type Untyped,
} from "../../runtime/kernel.ts";
import { inRange } from "../../runtime/support.ts";
import type { Contender } from "./contention.ts";
import { type Beginning, op } from "./operations.ts";
import type { Begun, Session } from "./session.ts";

/** How often a transaction runs again by itself. Retries take turns, so few need more than two. */
const MOST_RETRIES = 100;

/** Without `retries`, a conflict is retried as long as nothing that the attempt did may stand. */
export function transaction(program: unknown, beginning: Beginning, retries?: number): Untyped {
  if (retries !== undefined) inRange("begin a transaction", "retries", retries, 0);
  return control((fiber) => {
    const contender: Contender = { losses: 0, counted: retries !== undefined, endTurn: undefined };
    const begin = () => {
      fiber.stack.push(new Attempt(fiber, contender, retries, attempt));
      return chain(
        op.begin(beginning),
        () => typeof program === "function" ? runnable(program()) : program,
      );
    };
    const attempt: unknown = control(() => fiber.inTurn(begin));
    fiber.atEnd(() => contender.endTurn?.());
    return attempt;
  });
}

class Attempt extends Transaction implements Begun {
  session: Session | undefined = undefined;
  readonly #height: number;

  constructor(
    fiber: Fiber,
    readonly contender: Contender,
    private readonly mostRetries: number | undefined,
    private readonly next: unknown,
  ) {
    super(fiber);
    this.#height = fiber.stack.length;
  }

  /** A savepoint for every statement would double the round trips, so only these get one. */
  survivesFailure(asking: Fiber): boolean {
    if (asking !== this.fiber || this.hasResources(asking)) return true;
    for (let at = this.#height; at < asking.stack.length; at++) {
      if ((asking.stack[at] as Frame).survives) return true;
    }
    return false;
  }

  protected commit(): unknown {
    return op.commit();
  }

  protected rollBack(): unknown {
    return op.rollback();
  }

  protected retries(): boolean {
    const most = this.mostRetries ?? (this.stands || this.outlived ? 0 : MOST_RETRIES);
    return ++this.contender.losses <= most;
  }

  protected again(): unknown {
    return this.next;
  }
}
