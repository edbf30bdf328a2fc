/** A client on loan from the pool. It goes back only if nothing can reach its next user. */
import { chain, type Fiber } from "../../../runtime/kernel.ts";
import type { Connection, Request } from "../engine.ts";
import { mistake } from "../errors.ts";
import type { Index, Text } from "../text.ts";
import { isLasting, type Trace, wider } from "../trace.ts";
import { cellOf, senderOf } from "./batch.ts";
import { toAnswer } from "./columns.ts";
import type { Answer, Client, PostgresPool } from "./driver.ts";
import { INVALID_INDEX } from "./indexes.ts";
import type { Line } from "./line.ts";
import { type Limits, Link, type Trip } from "./link.ts";
import { hasNumeric, readAsWhole, sumsIn, WHOLE_COLUMNS } from "./sums.ts";

const NOTHING: readonly string[] = [];
const RESET = ["reset all", "reset role"];
/** What a rollback does not undo. */
const RELEASE = ["select pg_advisory_unlock_all()", "deallocate all"];
const DISCARD = [
  "close all",
  "unlisten *",
  "reset session authorization",
  ...RESET,
  "discard temp",
  ...RELEASE,
];

/** A time with no zone is UTC, so the server must think so too when it fills one in. */
const USE_UTC = ["select current_setting('TimeZone') as zone, set_config('TimeZone', 'UTC', true)"];
const UTC = /^(?:Etc\/)?(?:UTC|GMT)$/;
/** A transaction gets an id when it first changes something. */
const WROTE = "select txid_current_if_assigned() is not null";

/** The fields of each statement that are sums of `bigint` columns. */
const wholeSums = new WeakMap<Text, readonly string[]>();
const loans = new WeakMap<Client, Loan>();

/** There is one for each client, which serves each time that the client is lent. */
export class Loan implements Connection {
  readonly #link: Link;
  readonly #send: ReturnType<typeof senderOf>;
  #line!: Line;
  /** What the statements of this loan may have left on the connection. */
  #trace: Trace = "none";
  /** Whether the connection's own zone is known to be UTC. */
  #inUtc = false;

  private constructor(private readonly pool: PostgresPool, readonly client: Client) {
    this.#link = new Link(pool, client);
    this.#send = senderOf(client);
    client.connection.on("parameterStatus", (status: Record<string, string>) => {
      if (status.parameterName === "TimeZone") this.#inUtc = UTC.test(status.parameterValue);
    });
  }

  static of(pool: PostgresPool, client: Client, line: Line, limits: Limits): Loan {
    let loan = loans.get(client);
    if (loan === undefined) loans.set(client, loan = new Loan(pool, client));
    loan.#line = line;
    loan.#link.limits = limits;
    loan.#trace = "none";
    return loan;
  }

  giveBack(): void {
    const link = this.#link;
    // Discarding has also taken what the pool's owner had put on the connection.
    if (link.lost === undefined && !link.cancelled && !isLasting(this.#trace)) {
      return this.#line.giveBack(this.client);
    }
    link.abandon();
    this.client.release(true);
  }

  begin(fiber: Fiber, isolation: string | undefined): unknown {
    const level = isolation === undefined ? "" : ` isolation level ${isolation}`;
    return this.command(fiber, `begin${level}${this.#inUtc ? "" : "; set local time zone 'UTC'"}`);
  }

  /** Runs a statement that commits by itself. */
  alone(fiber: Fiber, request: Request): unknown {
    const { statement, text, watched } = request;
    this.#trace = text.trace;
    const before = this.#inUtc || text.solitary ? NOTHING : USE_UTC;
    const cleanup = text.solitary ? NOTHING : this.#cleanup();
    // Any other kind may commit along the way, and is taken to have changed something.
    const asks = watched && text.kind !== "other";
    const after = asks ? [WROTE, ...cleanup] : cleanup;
    return this.#link.run(fiber, {
      statement,
      effect: "commits",
      began: request.began,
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
    if (request.text.trace !== "none") this.#trace = wider(this.#trace, request.text.trace);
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
    const cleanup = this.#cleanup();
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
    const release = isLasting(this.#trace) ? RELEASE : NOTHING;
    return this.command(fiber, ["rollback", ...release].join("; "));
  }

  /** It runs before the commit, since PgBouncer gives the connection to another client after it. */
  #cleanup(): readonly string[] {
    if (isLasting(this.#trace)) return DISCARD;
    if (this.#trace !== "unseen") return NOTHING;
    // A reset would undo what the pool's owner sets on each new connection.
    const { pool, pool: { options } } = this;
    const owned = options.onConnect || options.verify || pool.listenerCount("connect") > 0;
    return owned ? NOTHING : RESET;
  }

  #answer(fiber: Fiber, answers: Answer[], request: Request): unknown {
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
