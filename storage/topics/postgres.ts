/** LISTEN and NOTIFY: https://www.postgresql.org/docs/current/sql-notify.html */
import type { Handler } from "../../runtime/mod.ts";
import { unicodeEscape } from "../../runtime/support.ts";
import { checkKey } from "../store/format.ts";
import { DEFAULT_TIMEOUT_MS } from "../store/remote.ts";
import { relay, type RelayOptions } from "./relay.ts";

/**
 * A `Pool` of the `pg` package.
 * @internal
 */
export interface ListeningPool {
  /** Lends a client. */
  connect(): Promise<unknown>;
  /** How many clients it has, which tells it from a `Client`. */
  readonly totalCount: number;
}

interface Client {
  /** What the other end gave as its process's id. A pooler makes one up. */
  readonly processID: number;
  readonly connection: { readonly stream: { destroy(): void } };
  connect(): Promise<unknown>;
  query(text: string, values?: unknown[]): Promise<{ rows: { pid?: number }[] }>;
  on(event: "error", listener: () => void): void;
  on(event: "notification", listener: (notification: { payload: string }) => void): void;
  end(): Promise<unknown>;
}

/** How a pool makes its clients. */
interface Maker {
  readonly options: unknown;
  readonly Client: new (options: unknown) => Client;
}

/**
 * A client with the pool's settings that the pool does not count. A transaction waits for its
 * announcement, so one that was borrowed could never come while transactions hold all the others.
 */
function clientBeside(pool: ListeningPool): Client {
  const maker = pool as unknown as Maker;
  return new maker.Client(maker.options);
}

const NOTIFY = "select pg_notify($1, piece) from unnest($2::text[]) as piece";

/** A pooler may lend a listener the right connection by chance, but hardly this often in a row. */
const PROBES = 3;
const DEAF = "its connection hears no notifications, as behind PgBouncer in transaction mode. " +
  "Give Topics.postgres a direct connection, or a pooler in session mode";

/** A notification must be under 8,000 bytes. */
const PIECE = 7_900;

/**
 * The notifications for messages that are sent in one transaction, and so arrive together. Each has
 * a number, since equal ones would be merged, then `+` if its message goes on or else `.`. They are
 * ASCII, which every database encoding has.
 */
function piecesOf(messages: readonly string[]): string[] {
  const pieces: string[] = [];
  for (const message of messages) {
    const text = message.replace(/[^ -~]/g, unicodeEscape);
    for (let at = 0; at < text.length; at += PIECE) {
      const mark = at + PIECE < text.length ? "+" : ".";
      pieces.push(`${pieces.length}${mark}${text.slice(at, at + PIECE)}`);
    }
  }
  return pieces;
}

export function postgresTopics(
  pool: ListeningPool,
  options: RelayOptions = {},
): Handler<never, never, never> & Disposable {
  if (typeof pool?.connect !== "function" || typeof pool.totalCount !== "number") {
    throw new TypeError("Cannot use PostgreSQL: give a Pool of the pg package, and not a Client");
  }
  // A channel's name has at most 63 bytes.
  checkKey(options.prefix ?? "", "prefix", 56);
  const patienceMs = (options.timeoutMs ?? DEFAULT_TIMEOUT_MS) / 2;
  return relay("PostgreSQL", options, async ({ channel, closed, heard, lost }) => {
    const client = clientBeside(pool);
    client.on("error", lost);
    closed.addEventListener("abort", () => {
      client.end();
      // A server that has gone silent would never answer the goodbye.
      client.connection.stream.destroy();
    });
    await client.connect();

    let begun = "";
    let onMessage: ((message: string) => void) | undefined;
    client.on("notification", ({ payload }) => {
      const [head = "", mark] = /^\d+([+.])/.exec(payload) ?? [];
      begun += payload.slice(head.length);
      if (mark === "+") return;
      onMessage?.(begun);
      heard(begun);
      begun = "";
    });
    await client.query(`listen "${channel.replaceAll('"', '""')}"`);

    // What is published while a statement runs goes out together in the next.
    let batch: string[] | undefined;
    let last: Promise<unknown> = Promise.resolve();
    const send = (...messages: string[]) => {
      if (batch !== undefined) {
        batch.push(...messages);
        return last;
      }
      batch = messages;
      const flush = () => {
        batch = undefined;
        return client.query(NOTIFY, [channel, piecesOf(messages)]);
      };
      return last = last.then(flush, flush);
    };

    // A connection hears itself even through a pooler, so another has to speak.
    const probe = async () => {
      const { rows } = await client.query("select pg_backend_pid() as pid");
      if (rows[0].pid === client.processID) return;
      const other = clientBeside(pool);
      other.on("error", () => {});
      try {
        await other.connect();
        for (let sent = 0; sent < PROBES; sent++) {
          const message = JSON.stringify([1, "", JSON.stringify(["probe", crypto.randomUUID()])]);
          const arrival = Promise.withResolvers<boolean>();
          onMessage = (each) => each === message && arrival.resolve(true);
          await other.query(NOTIFY, [channel, piecesOf([message])]);
          const timer = setTimeout(() => arrival.resolve(false), patienceMs);
          if (!await arrival.promise) throw new Error(DEAF);
          clearTimeout(timer);
        }
      } finally {
        onMessage = undefined;
        await other.end();
      }
    };
    let hearing: Promise<void> | undefined;
    const checkHearing = () =>
      hearing ??= probe().catch((error) => {
        hearing = undefined;
        throw error;
      });
    return { send: (message) => send(message), ping: () => send(), checkHearing };
  });
}
