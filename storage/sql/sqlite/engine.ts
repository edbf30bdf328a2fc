/**
 * SQLite has one writer at a time. Fibers of this process queue for the connection that writes,
 * and while it is taken, a second connection answers reads with what has been committed.
 */
import {
  chain,
  control,
  fail,
  type Fiber,
  liveClock,
  type Recipe,
} from "../../../runtime/kernel.ts";
import { type Patience, Permits, type Ticket } from "../../../runtime/support.ts";
import { database } from "../database.ts";
import {
  checkMs,
  type Connection,
  DEFAULT_WAIT_MS,
  type Engine,
  type EngineOptions,
  type Request,
  type Terms,
} from "../engine.ts";
import { unavailable, violation } from "../errors.ts";
import { suspend } from "../suspend.ts";
import { detached } from "./draft.ts";
import { isBusy, toSqlError } from "./errors.ts";
import { File } from "./file.ts";
import { Group, type Member } from "./group.ts";
import { Sharing } from "./sharing.ts";

/** Another process cannot say when it has finished, so its lock is tried this often. */
const POLL_MS = 2;
/** A queue that never empties would shut other processes out, so it pauses this often for them. */
const TURN_MS = 100;

const IN_MEMORY = /^(?:file:)?:memory:|[?&]mode=memory/;

class Sqlite implements Engine {
  readonly dialect = "sqlite";
  readonly immediate = true;
  readonly exclusively = "";
  readonly ensured = new Set<string>();
  readonly #lock = new Permits(1);
  readonly #writer: File;
  /** Whoever takes the lock finds it open or not, and either enters it or commits it. */
  readonly #group: Group;
  /** A database in memory cannot be opened twice, so there reads queue too. */
  readonly #reader: File | undefined;
  /** When a transaction last began without queueing, or the queue last paused. */
  #turnBegan = 0;
  /** Held for a migration that has no transaction. It cannot keep another process out. */
  readonly #migrating = new Permits(1);
  readonly #migrators = new Map<Fiber, Ticket>();

  constructor(path: string, private readonly waitMs: number) {
    this.#writer = new File(path);
    this.#group = new Group(this.#writer);
    this.#reader = IN_MEMORY.test(path) ? undefined : new File(path, this.#writer);
  }

  alone(fiber: Fiber, request: Request): unknown {
    const { text, statement } = request;
    const isFree = !this.#lock.inUse && !this.#group.isOpen;
    const reader = this.#writer.isReady ? this.#reader : undefined;
    const shares = text.kind === "write" && this.#mayShare(fiber);
    // Nobody can come between a statement and an answer that is given at once, so it takes no lock.
    const isAtOnce = isFree && (!shares || this.#group.isPassedOver());
    const file = isAtOnce ? this.#writer : text.kind === "read" ? reader : undefined;
    if (file !== undefined) {
      try {
        return this.#execute(file, request);
      } catch (error) {
        // Only the writer has the databases that were attached, and a group is soon out of the way.
        const canWait = isBusy(error) || this.#group.isOpen;
        if (!canWait) return fail(toSqlError(error, statement.text, file.driver));
      }
    }
    return this.#queue(fiber, request, shares);
  }

  #queue(fiber: Fiber, request: Request, shares: boolean): unknown {
    const ticket = this.#lock.take();
    fiber.atEnd(ticket.release);
    return this.#inTurn(fiber, ticket, this.waitMs, request.statement.text, () => {
      const member = shares && this.#share(fiber, request);
      if (!member) {
        this.#group.commit();
        return this.#execute(this.#writer, request);
      }
      ticket.release();
      request.commit?.began(() => {});
      return this.#group.wait(fiber, member);
    });
  }

  begin(fiber: Fiber, terms: Terms, taken: (connection: Connection) => void): unknown {
    const { migration, repeatable } = terms;
    const ticket = this.#lock.take();
    const plain = this.#connection(ticket, migration);
    const sharing = repeatable && !migration && this.#mayShare(fiber)
      ? new Sharing(fiber, this.#writer, this.#group, plain, ticket.release)
      : undefined;
    taken(sharing ?? plain);
    return this.#inTurn(fiber, ticket, migration ? Infinity : this.waitMs, "begin", () => {
      if (sharing?.join()) return;
      this.#group.commit();
      // A migration that rebuilds a table drops the old one, which must not delete what refers to it.
      if (migration) this.#writer.open().exec("pragma foreign_keys = off");
      this.#writer.begin();
    });
  }

  lock(fiber: Fiber): unknown {
    const ticket = this.#migrating.take();
    this.#migrators.set(fiber, ticket);
    return ticket.wait(fiber);
  }

  unlock(fiber: Fiber): void {
    this.#migrators.get(fiber)?.release();
    this.#migrators.delete(fiber);
    this.close();
  }

  /**
   * An open transaction is left to finish first. The next use opens the file again. A database in
   * memory lasts as long as its handler, since a closed app may be used again, and so may an app
   * whose copy was closed.
   */
  close(): void {
    if (this.#reader === undefined) return;
    this.#reader.close();
    const ticket = this.#lock.take();
    const close = () => {
      this.#group.commit();
      this.#reader!.close();
      this.#writer.close();
      this.ensured.clear();
      ticket.release();
    };
    if (ticket.granted === undefined) close();
    else ticket.granted.then(close);
  }

  #connection(ticket: Ticket, migration = false): Connection {
    const writer = this.#writer;
    let altered = false;
    let traced = false;
    const attempt = <T>(text: string, action: (argument: T) => unknown, argument: T) => {
      // Opening it again would run the rest of the transaction outside one.
      if (writer.driver === undefined) return fail(unavailable("SQLite", "the file was closed"));
      try {
        return action(argument);
      } catch (error) {
        return fail(toSqlError(error, text, writer.driver));
      }
    };
    const execute = (request: Request) => writer.execute(request, false);
    const release = () => {
      if (migration) writer.quietly("pragma foreign_keys = on");
      if (altered) this.#reader?.forget();
      if (traced) writer.discard();
      ticket.release();
    };
    const commit = () => {
      const orphan = migration && writer.driver!.prepare("pragma foreign_key_check").get();
      if (orphan) {
        const { table, parent } = orphan as { table: string; parent: string };
        const message = `A row of ${table} refers to none in ${parent}`;
        return fail(violation("foreignKey", undefined, message, "commit"));
      }
      writer.step("commit");
      release();
    };
    return {
      send: (_, request) => {
        altered ||= mayAlter(request);
        traced ||= request.text.trace !== "none";
        return attempt(request.statement.text, execute, request);
      },
      command: (_, text) => attempt(text, (text) => writer.command(text), text),
      commit: () => attempt("commit", commit, undefined),
      rollback: () => {
        // It was still waiting, so the open transaction is someone else's.
        if (ticket.waiting) return ticket.release();
        // If it never began, the open transaction is the group's.
        this.#group.commit();
        writer.quietly("rollback");
        release();
        // An app whose migration fails never gets the handler, so it could not close the file.
        if (migration) this.close();
      },
    };
  }

  #execute(file: File, request: Request): unknown {
    try {
      return file.execute(request, true);
    } finally {
      if (mayAlter(request)) this.#reader?.forget();
      if (request.text.trace !== "none") file.discard();
    }
  }

  /** Memory has no sync to save, and a simulation must not depend on turns of the event loop. */
  #mayShare(fiber: Fiber): boolean {
    return this.#reader !== undefined && fiber.scheduler.simulator === undefined;
  }

  /** Runs a lone write in the group. One that fails there is left to be run alone. */
  #share(fiber: Fiber, request: Request): Member | undefined {
    if (!this.#group.enter(() => {})) return undefined;
    let member: Member | undefined;
    try {
      const kept = detached(request) as Request;
      member = { outcome: this.#writer.execute(kept, false), redo: () => this.#redo(fiber, kept) };
    } catch {
      // Alone, no one else can be the cause.
    }
    return this.#group.exit(member !== undefined) ? member : undefined;
  }

  #redo(fiber: Fiber, request: Request): unknown {
    try {
      return this.#execute(this.#writer, request);
    } catch {
      // Its own fiber waits for the lock, or reports the error.
      return control(() => this.#queue(fiber, request, false));
    }
  }

  /** Runs `action` once `ticket` has been granted, and no other process holds the file's lock. */
  #inTurn(fiber: Fiber, ticket: Ticket, ms: number, text: string, action: () => unknown): unknown {
    const patience = { ms, late: () => fail(unavailable("SQLite", `it was locked for ${ms} ms`)) };
    const now = performance.now();
    const isCrowded = ticket.granted !== undefined || this.#group.isOpen ||
      now - this.#group.sharedAt < POLL_MS;
    if (!isCrowded) {
      this.#turnBegan = now;
      return this.#persist(text, action, patience);
    }
    fiber.stack.push(() => this.#persist(text, action, patience), () => this.#giveWay(fiber));
    return ticket.wait(fiber, patience);
  }

  #giveWay(fiber: Fiber): unknown {
    if (!this.#mayShare(fiber) || performance.now() - this.#turnBegan < TURN_MS) return undefined;
    this.#group.commit();
    this.#turnBegan = performance.now();
    setTimeout(() => resume(undefined), 2 * POLL_MS);
    const [parked, resume] = suspend(fiber, () => {});
    return parked;
  }

  /** Tries `action` until no other process holds the file's lock. */
  #persist(text: string, action: () => unknown, patience: Patience, began?: number): unknown {
    try {
      return action();
    } catch (error) {
      if (!isBusy(error)) return fail(toSqlError(error, text, this.#writer.driver));
    }
    began ??= performance.now();
    if (performance.now() - began >= patience.ms) return patience.late();
    const pause = control(() => liveClock.sleep(POLL_MS));
    return chain(pause, () => this.#persist(text, action, patience, began));
  }
}

function mayAlter({ text }: Request): boolean {
  return text.kind === "other" || text.kind === "script";
}

export function sqlite(path: string, options: EngineOptions = {}): Recipe & Disposable {
  if (typeof path !== "string" || path === "") {
    throw new TypeError(`Cannot use SQLite: give the path of a file, or ":memory:"`);
  }
  const engine = new Sqlite(path, checkMs("SQLite", "waitMs", options.waitMs ?? DEFAULT_WAIT_MS));
  return {
    ...database(engine, options, engine.ensured),
    keeps: IN_MEMORY.test(path) ? "memory" : { file: path },
    [Symbol.dispose]: () => engine.close(),
  };
}
