/** A client on loan from the pool. It goes back only if nothing can reach its next user. */
import { chain, control, type Fiber, type Frame, type Halt } from "../../../runtime/kernel.ts";
import type { Connection, Request } from "../engine.ts";
import { mistake } from "../errors.ts";
import { onlyReads } from "../lone_commit.ts";
import type { Index, Text } from "../text.ts";
import { isLasting, type Trace, wider } from "../trace.ts";
import { checkNames } from "../values.ts";
import { cellOf, describe, senderOf } from "./batch.ts";
import { ITEM_TYPES, parsers, toAnswer, unreadArrays } from "./columns.ts";
import type { Answer, Client, PostgresPool } from "./driver.ts";
import { INVALID_INDEX } from "./indexes.ts";
import type { Line } from "./line.ts";
import { type Limits, Link, type Trip } from "./link.ts";
import type { Routines } from "./routines.ts";
import { hasNumeric, readAsWhole, sumsIn, WHOLE_COLUMNS } from "./sums.ts";

const NOTHING: readonly string[] = [];
const RESET = ["reset all", "reset role"];
const UNLOCK = ["select pg_advisory_unlock_all()"];
/** What a rollback does not undo. */
const RELEASE = [...UNLOCK, "deallocate all"];
const TIDY = [
  // Deferred triggers would run after the rest. Outside a block, the server would log a warning.
  "do 'begin set constraints all immediate; end'",
  "close all",
  "unlisten *",
  "reset session authorization",
  ...RESET,
  "discard temp",
];

/**
 * What is run to be rid of each trace: after a rollback, or before the commit, since PgBouncer gives
 * the connection to another client after that.
 */
const CLEANUPS: Readonly<Record<Trace, Record<"commit" | "rollback", readonly string[]>>> = {
  none: { commit: NOTHING, rollback: NOTHING },
  local: { commit: NOTHING, rollback: NOTHING },
  unseen: { commit: RESET, rollback: NOTHING },
  routine: { commit: [...TIDY, ...UNLOCK], rollback: UNLOCK },
  session: { commit: [...TIDY, ...RELEASE], rollback: RELEASE },
  anything: { commit: [...TIDY, ...RELEASE], rollback: RELEASE },
};

/** A time with no zone is UTC, so the server must think so too when it fills one in. */
const USE_UTC = ["select current_setting('TimeZone') as zone, set_config('TimeZone', 'UTC', true)"];
const UTC = /^(?:Etc\/)?(?:UTC|GMT)$/;
/** A transaction gets an id when it first changes something. */
const WROTE = "select txid_current_if_assigned() is not null";

/** The fields of each statement that are sums of `bigint` columns. */
const wholeSums = new WeakMap<Text, readonly string[]>();
/** The statements whose columns are known to have names of their own. */
const wellNamed = new WeakSet<Text>();
const loans = new WeakMap<Client, Loan>();

/** Where a loan comes from, and on what terms. */
export interface Lender extends Limits {
  readonly pool: PostgresPool;
  readonly line: Line;
  readonly routines: Routines;
}

/** There is one for each client, which serves each time that the client is lent. */
export class Loan implements Connection {
  readonly #link: Link;
  readonly #send: ReturnType<typeof senderOf>;
  #lender!: Lender;
  /** What the statements of this loan may have left on the connection. */
  #trace: Trace = "none";
  /** Whether one of them may have defined a routine. */
  #defines = false;
  /** Whether the connection's own zone is known to be UTC. */
  #inUtc = false;
  /** For each of the database's own types that has been looked up, that of its items, if it has any. */
  readonly #items = new Map<number, number | undefined>();

  private constructor(pool: PostgresPool, readonly client: Client) {
    this.#link = new Link(pool, client);
    this.#send = senderOf(client);
    client.connection.on("parameterStatus", (status: Record<string, string>) => {
      if (status.parameterName === "TimeZone") this.#inUtc = UTC.test(status.parameterValue);
    });
  }

  static of(client: Client, lender: Lender): Loan {
    let loan = loans.get(client);
    if (loan === undefined) loans.set(client, loan = new Loan(lender.pool, client));
    loan.#lender = loan.#link.limits = lender;
    loan.#trace = "none";
    loan.#defines = false;
    return loan;
  }

  giveBack(): void {
    const link = this.#link;
    if (this.#defines) this.#lender.routines.forget();
    // Cleaning up has also taken what the pool's owner had put on the connection.
    if (link.lost === undefined && !link.cancelled && !isLasting(this.#trace)) {
      return this.#lender.line.giveBack(this.client);
    }
    link.abandon();
    this.#lender.line.release(this.client, true);
  }

  begin(fiber: Fiber, isolation: string | undefined): unknown {
    const level = isolation === undefined ? "" : ` isolation level ${isolation}`;
    return this.command(fiber, `begin${level}${this.#inUtc ? "" : "; set local time zone 'UTC'"}`);
  }

  /** Runs a statement that commits by itself. */
  alone(fiber: Fiber, request: Request): unknown {
    const { statement, text, wanted } = request;
    const isChecked = wanted === "run" || statement.raw || onlyReads(request) ||
      wellNamed.has(text);
    if (isChecked) return this.#commitAlone(fiber, request);
    // Its rows would be refused too late, so the server is first asked for their columns.
    fiber.stack.push(() => this.#commitAlone(fiber, request));
    return this.#link.run(fiber, {
      statement,
      send: (done) => describe(this.client, text.native, done),
      read: ([{ fields }]) => {
        checkNames(fields.map(({ name }) => name), statement.text);
        if (!text.mergesColumns) wellNamed.add(text);
      },
    });
  }

  #commitAlone(fiber: Fiber, request: Request): unknown {
    const { statement, text, watched } = request;
    this.#note(request);
    // The cleanup does not run after a failure, which leaves a lock taken.
    if (this.#trace === "routine") fiber.stack.push(this.#unlockOnFailure());
    const before = this.#inUtc || text.solitary ? NOTHING : USE_UTC;
    const cleanup = text.solitary ? NOTHING : CLEANUPS[this.#trace].commit;
    // Any other kind may commit along the way, and is taken to have changed something.
    const asks = watched && text.kind !== "other";
    const after = asks ? [WROTE, ...cleanup] : cleanup;
    return this.#link.run(fiber, {
      statement,
      effect: "commits",
      commit: request.commit,
      send: (done) => this.#send({ before, request, after }, done),
      read: (answers) => {
        if (before.length > 0) this.#inUtc = UTC.test(cellOf(answers.shift()!) as string);
        const ours = after.length === 0 ? undefined : answers.splice(-after.length);
        if (watched) request.wrote = !asks || cellOf(ours![0]) === true;
        return this.#answer(fiber, answers, request);
      },
    });
  }

  send(fiber: Fiber, request: Request): unknown {
    this.#note(request);
    return this.#link.run(fiber, {
      statement: request.statement,
      send: (done) => this.#send({ before: NOTHING, request, after: NOTHING }, done),
      read: (answers) => this.#answer(fiber, answers, request),
    });
  }

  command(fiber: Fiber, text: string): unknown {
    return this.#ask(fiber, text, [], () => {}, text.startsWith("rollback") ? "undoes" : undefined);
  }

  /** Yields the one value that `text` selects. */
  value(fiber: Fiber, text: string): unknown {
    return this.#ask(fiber, text, [], ([answer]) => cellOf(answer));
  }

  commit(fiber: Fiber): unknown {
    const cleanup = CLEANUPS[this.#trace].commit;
    // Deferred triggers run first, while the transaction's settings still hold.
    const steps = cleanup.length === 0 ? [] : ["set constraints all immediate", ...cleanup];
    return this.#link.run(fiber, {
      statement: { text: "commit", values: [] },
      effect: "commits",
      send: (done) => this.client.query({ text: [...steps, "commit"].join("; ") }, [], done),
      read: (answers) => {
        // The server answers so, with no error, for a transaction that it has aborted.
        if (answers.at(-1)!.command === "COMMIT") return this.giveBack();
        throw new Error(
          "Cannot commit: PostgreSQL had aborted the transaction, and rolled it back",
        );
      },
    });
  }

  rollback(fiber: Fiber): unknown {
    // Closing the connection rolls back too.
    const close = () => {
      this.#link.lost ??= new Error("the rollback failed");
      this.giveBack();
    };
    fiber.stack.push({ resume: () => this.giveBack(), unwind: close });
    return this.command(fiber, ["rollback", ...CLEANUPS[this.#trace].rollback].join("; "));
  }

  /** Notes what a statement may leave on the connection. */
  #note(request: Request): void {
    const { pool, routines } = this.#lender;
    let { trace } = request.text;
    this.#defines ||= trace === "routine" || trace === "anything";
    if (routines.mayLeaveState) trace = wider(trace, "routine");
    if (trace === "none") return;
    // A reset undoes what the pool's owner sets on each new connection, so it takes a new one.
    if (trace === "unseen" && hasHook(pool)) return;
    if (trace === "routine" && hasHook(pool)) trace = onlyReads(request) ? "none" : "anything";
    this.#trace = wider(this.#trace, trace);
  }

  #unlockOnFailure(): Frame {
    const unwind = (halted: Halt, fiber: Fiber) => {
      const unlock = control(() => this.command(fiber, UNLOCK[0]));
      // Unless that works, the connection is closed.
      this.#trace = "anything";
      return chain(unlock, {
        resume: () => {
          this.#trace = "none";
          return halted;
        },
        unwind: () => halted,
      });
    };
    return { resume: (answer) => answer, unwind };
  }

  /** Reads the arrays of the database's own types, which it asks about the first time. */
  #answer(fiber: Fiber, answers: Answer[], request: Request): unknown {
    const fields = request.wanted === "run" || request.statement.raw
      ? []
      : unreadArrays(answers[0]);
    const unknown = fields.map(({ dataTypeID }) => dataTypeID).filter((it) => !this.#items.has(it));
    if (unknown.length > 0) {
      // A write may be saved by now, so losing the connection leaves the result uncertain.
      const effect = onlyReads(request) ? undefined : "commits";
      return this.#ask(fiber, ITEM_TYPES, [unknown], ([{ rows }]) => {
        for (const type of unknown) this.#items.set(type, undefined);
        for (const { list, item } of rows) this.#items.set(Number(list), Number(item));
        return this.#answer(fiber, answers, request);
      }, effect);
    }
    for (const { name, dataTypeID } of fields) {
      const item = this.#items.get(dataTypeID);
      if (item === undefined) continue;
      const parse = parsers(this.client, false).arrayOf(item);
      for (const row of answers[0].rows) row[name] &&= parse(row[name] as string);
    }
    return this.#finish(fiber, answers, request);
  }

  #finish(fiber: Fiber, answers: Answer[], request: Request): unknown {
    const { indexes } = request.text;
    if (request.wanted !== "run" && !request.statement.raw && hasNumeric(answers[0])) {
      return this.#withSums(fiber, answers, request);
    }
    if (indexes.length === 0) return toAnswer(answers, request);
    const skippable = indexes.filter(({ ifNotExists }) => ifNotExists);
    const checked = this.#checkIndexes(fiber, skippable, request.statement.text);
    return chain(checked, () => toAnswer(answers, request));
  }

  /** Asks for the types of the columns that a statement sums, the first time that it runs. */
  #withSums(fiber: Fiber, answers: Answer[], request: Request): unknown {
    const { text } = request;
    const finish = (fields: readonly string[]) => {
      wholeSums.set(text, fields);
      readAsWhole(answers[0], fields);
      return toAnswer(answers, request);
    };
    if (wholeSums.has(text)) return finish(wholeSums.get(text)!);
    const { columns, tables } = sumsIn(text.native);
    if (columns.size === 0 || text.kind !== "read") return finish([]);
    return this.#ask(fiber, WHOLE_COLUMNS, [[...columns.values()], tables], ([{ rows }]) => {
      const isWhole = (field: string) => rows.some(({ name }) => name === columns.get(field));
      return finish([...columns.keys()].filter(isWhole));
    });
  }

  /** `if not exists` is content with what a failed build has left, though that enforces nothing. */
  #checkIndexes(fiber: Fiber, [index, ...rest]: readonly Index[], text: string): unknown {
    if (index === undefined) return undefined;
    const { name, table } = index;
    return this.#ask(fiber, INVALID_INDEX, [name, table], ([{ rows }]) => {
      if (rows.length === 0) return this.#checkIndexes(fiber, rest, text);
      throw mistake(text, `the index ${name} exists but is invalid. Drop it, and make it again.`);
    });
  }

  #ask(
    fiber: Fiber,
    text: string,
    values: unknown[],
    read: Trip["read"],
    effect?: Trip["effect"],
  ): unknown {
    return this.#link.run(fiber, {
      statement: { text, values },
      effect,
      send: (done) => this.client.query({ text }, values, done),
      read,
    });
  }
}

function hasHook(pool: PostgresPool): boolean {
  const { onConnect, verify } = pool.options;
  return Boolean(onConnect || verify) || pool.listenerCount("connect") > 0;
}
