/** The rules of `Sql`, written once over what an engine has to do. */
import {
  afterCommit,
  chain,
  checkOpen,
  control,
  fail,
  type Fiber,
  type Frame,
  isHalt,
  type Operations,
  type Recipe,
  type Transaction,
} from "../../runtime/kernel.ts";
import { err } from "../../runtime/mod.ts";
import type { Engine, EngineOptions, Request } from "./engine.ts";
import { mistake, type SqlError, type SqlUnavailable } from "./errors.ts";
import type { Beginning, Statement, Wanted } from "./operations.ts";
import { type Begun, Session } from "./session.ts";
import { keep, readText, type Text } from "./text.ts";
import { unstorable } from "./values.ts";

/** `ensured` has the scripts that have been run, and is emptied if the database may be a new one. */
export function database(
  engine: Engine,
  { onOutage = logOutage }: EngineOptions,
  ensured: Set<string> = new Set(),
): Recipe {
  const texts = new Map<string, Text>();
  let down = false;

  const toResult: Frame = {
    resume: (value) => ({ tag: "Ok", value }),
    unwind(halted, fiber) {
      if (halted.a.tag !== "Failure") return halted;
      const error = halted.a.error as SqlError;
      const isReal = !fiber.isCancelled && fiber.scheduler.simulator === undefined;
      if (error.tag === "SqlUnavailable" && !down && isReal) {
        down = true;
        onOutage(error);
      }
      return err(error as never);
    },
  };
  const toStatementResult: Frame = {
    resume: (value) => (down = false, { tag: "Ok", value }),
    unwind: toResult.unwind,
  };
  const answer = <T>(frame: Frame, work: (fiber: Fiber, argument: T) => unknown) => {
    const step = (fiber: Fiber, argument: T) => (fiber.stack.push(frame), work(fiber, argument));
    return (argument: T) => control(step, argument);
  };

  /** A transaction on another database is none of this one's business. */
  const sessionIn = (transaction: Begun | undefined): Session | undefined =>
    transaction === undefined || transaction.session?.engine === engine
      ? transaction?.session
      : sessionIn(transaction.outer as Begun | undefined);

  const send = (fiber: Fiber, statement: Statement, wanted: Wanted): unknown => {
    const { text: source, values } = statement;
    const text = texts.get(source) ?? keep(texts, source, readText(source, engine.dialect));
    if (text.count !== values.length) {
      const reason = `it has ${values.length} values and ${text.count} places for them`;
      throw mistake(source, `${reason}. Put no quotes around a value.`);
    }
    if (text.kind === "script" && (wanted !== "run" || values.length > 0)) {
      throw mistake(source, "several statements can only be given to Sql.run, with no values");
    }
    const refused = unstorable(statement);
    if (refused !== undefined) return fail(refused);
    const request: Request = { statement, text, wanted, watched: false, wrote: false };
    if (text.kind === "read") return deliver(fiber, request);
    return fiber.scheduler.unbroken(() => deliver(fiber, request));
  };
  const deliver = (fiber: Fiber, request: Request): unknown => {
    if (fiber.transaction === undefined) return engine.alone(fiber, request);
    checkOpen(fiber, "run a statement");
    const session = sessionIn(fiber.transaction as Begun);
    if (session === undefined) return engine.alone(fiber, request);
    return session.send(request, (session.transaction as Begun).survivesFailure(fiber));
  };
  const statement = (wanted: Wanted) =>
    answer(toStatementResult, (fiber, statement: Statement) => send(fiber, statement, wanted));

  const operations = {
    rows: statement("rows"),
    first: statement("first"),
    run: statement("run"),
    dialect: () => engine.dialect,
    lock: answer(toResult, (fiber) => engine.lock(fiber)),
    unlock: answer(toResult, (fiber) => engine.unlock(fiber)),
    ensure: answer(toResult, (fiber, script: string) => {
      if (ensured.has(script)) return undefined;
      fiber.stack.push(() => afterCommit(control(() => void ensured.add(script))));
      return send(fiber, { text: engine.exclusively + script, values: [] }, "run");
    }),
    begin: answer(toResult, (fiber, beginning: Beginning) => {
      checkOpen(fiber, "begin a transaction");
      const transaction = fiber.transaction as Begun;
      transaction.session = new Session(engine, transaction, sessionIn(transaction));
      fiber.stack.push(() => undefined);
      return transaction.session.begin(fiber, beginning);
    }),
    commit: answer(toResult, (fiber) => {
      checkOpen(fiber, "commit");
      const transaction = fiber.transaction as Begun;
      const session = transaction.session!;
      transaction.ended = true;
      return chain(session.commit(), () => {
        if (session.parent === undefined) return runWaiting(fiber, transaction);
        for (const each of transaction.waiting) session.parent.transaction.waiting.push(each);
      });
    }),
    rollback: answer(toResult, (fiber) => {
      const transaction = fiber.transaction as Begun;
      transaction.ended = true;
      return transaction.session?.rollback() ?? false;
    }),
  };
  return { capability: "Sql", operations: operations as unknown as Operations };
}

/** They run as part of the commit, so a replay, which has no commit to run, expects none of them. */
function runWaiting(fiber: Fiber, { outer, waiting }: Transaction): unknown {
  const { handlers } = fiber;
  const from = (index: number): unknown => {
    fiber.handlers = waiting[index]?.handlers ?? handlers;
    if (index === waiting.length) return undefined;
    const next = (outcome: unknown) => {
      if (isHalt(outcome) && outcome.a.tag !== "Cancelled") {
        const cause = outcome.a.error;
        const message = "Cannot finish what was waiting for a commit: the commit itself stands";
        fiber.scheduler.host.report(new Error(message, { cause }));
      }
      return from(index + 1);
    };
    return chain(waiting[index].program, { resume: next, unwind: next });
  };
  fiber.transaction = outer;
  return from(0);
}

function logOutage({ message }: SqlUnavailable): void {
  console.error("The database is unavailable: %s", JSON.stringify(message));
}
