/** The rules of `Sql`, written once over what an engine has to do. */
import {
  afterCommit,
  beforeWrite,
  control,
  fail,
  type Fiber,
  type Frame,
  type Operations,
  type Recipe,
} from "../../runtime/kernel.ts";
import { err } from "../../runtime/mod.ts";
import { printError } from "../../runtime/support.ts";
import { noteChanges } from "./changes.ts";
import { Contention } from "./contention.ts";
import type { Engine, EngineOptions, Request } from "./engine.ts";
import { mistake, type SqlError, type SqlUnavailable } from "./errors.ts";
import { commitAlone, onlyReads } from "./lone_commit.ts";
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
  const contention = new Contention();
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
  const answered = (value: unknown) => {
    down = false;
    return { tag: "Ok", value };
  };
  const toStatementResult: Frame = { resume: answered, unwind: toResult.unwind };
  const answer = <T>(work: (fiber: Fiber, argument: T) => unknown) => {
    const step = (fiber: Fiber, argument: T) => {
      fiber.stack.push(toResult);
      return work(fiber, argument);
    };
    return (argument: T) => control(step, argument);
  };

  /** A transaction on another database is none of this one's business. */
  const sessionIn = (transaction: Begun | undefined): Session | undefined =>
    transaction === undefined || transaction.session?.engine === engine
      ? transaction?.session
      : sessionIn(transaction.outer!.transaction as Begun | undefined);

  const writeAlone = (fiber: Fiber, request: Request): unknown => {
    const write = () => {
      fiber.unit.checkOpen("run a statement");
      return beforeWrite(fiber, () => commitAlone(fiber, engine, request));
    };
    return request.text.kind === "read" ? write() : fiber.scheduler.unbroken(fiber, write);
  };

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
    const request: Request = {
      statement,
      text,
      wanted,
      watched: false,
      wrote: false,
      commit: undefined,
    };
    fiber.unit.checkOpen("run a statement");
    const innermost = fiber.unit.transaction as Begun | undefined;
    const session = sessionIn(innermost);
    const isHeld = session !== undefined && session.transaction === innermost;
    noteChanges(fiber, request, isHeld ? "held" : "saved");
    if (session === undefined) {
      return onlyReads(request) ? commitAlone(fiber, engine, request) : writeAlone(fiber, request);
    }
    // A transaction on another database that runs again would repeat this statement.
    if (!isHeld) fiber.unit.wroteIn(session.transaction);
    return session.send(fiber, request);
  };
  const statement = (wanted: Wanted) => {
    const step = (fiber: Fiber, statement: Statement) => {
      const height = fiber.stack.push(toStatementResult);
      const next = send(fiber, statement, wanted);
      if (!fiber.delivers(next, height)) return next;
      fiber.stack.pop();
      return answered(next);
    };
    return (statement: Statement) => control(step, statement);
  };

  const operations = {
    rows: statement("rows"),
    first: statement("first"),
    run: statement("run"),
    dialect: () => engine.dialect,
    lock: answer((fiber) => engine.lock(fiber)),
    unlock: answer((fiber) => engine.unlock(fiber)),
    ensure: answer((fiber, script: string) => {
      if (ensured.has(script)) return undefined;
      fiber.stack.push(() => afterCommit(control(() => void ensured.add(script))));
      return send(fiber, { text: engine.exclusively + script, values: [] }, "run");
    }),
    begin: answer((fiber, beginning: Beginning) => {
      fiber.unit.checkOpen("begin a transaction");
      const transaction = fiber.unit.transaction as Begun;
      const session = transaction.session = new Session(
        engine,
        transaction,
        sessionIn(transaction),
      );
      fiber.stack.push(() => undefined, () => session.begin(fiber, beginning));
      return session.parent ? undefined : contention.wait(fiber, transaction.contender);
    }),
    commit: answer((fiber) => {
      fiber.unit.checkOpen("commit");
      const transaction = fiber.unit.transaction as Begun;
      const session = transaction.session!;
      const commit = () => {
        transaction.ended = true;
        return session.commit();
      };
      return session.parent === undefined ? transaction.save(commit) : commit();
    }),
    rollback: answer((fiber) => {
      const transaction = fiber.unit.transaction as Begun;
      transaction.ended = true;
      return transaction.session?.rollback() ?? false;
    }),
  };
  return { capability: "Sql", operations: operations as unknown as Operations };
}

function logOutage({ message }: SqlUnavailable): void {
  printError("The database is unavailable:", JSON.stringify(message));
}
