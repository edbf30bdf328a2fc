/** LISTEN and NOTIFY: https://www.postgresql.org/docs/current/sql-notify.html */
import type { Handler } from "../../runtime/mod.ts";
import { checkKey } from "../store/format.ts";
import type { RemoteOptions } from "../store/remote.ts";
import { relay } from "./relay.ts";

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
  query(text: string, values?: unknown[]): Promise<unknown>;
  on(event: "error", listener: () => void): void;
  on(event: "notification", listener: (notification: { payload: string }) => void): void;
  release(destroy: boolean): void;
}

/** A notification must be under 8,000 bytes. */
const PIECE = 7_900;

/**
 * The notifications for messages that are sent in one transaction, and so arrive together. Each has
 * a number, since equal ones would be merged, then `+` if its message goes on or else `.`. They are
 * ASCII, which every database encoding has.
 */
function piecesOf(messages: readonly string[]): string[] {
  const pieces: string[] = [];
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  for (const message of messages) {
    const text = message.replace(/[^ -~]/g, escape);
    for (let at = 0; at < text.length; at += PIECE) {
      const mark = at + PIECE < text.length ? "+" : ".";
      pieces.push(`${pieces.length}${mark}${text.slice(at, at + PIECE)}`);
    }
  }
  return pieces;
}

export function postgresTopics(
  pool: ListeningPool,
  options: RemoteOptions = {},
): Handler<never, never, never> & Disposable {
  if (typeof pool?.connect !== "function" || typeof pool.totalCount !== "number") {
    throw new TypeError("Cannot use PostgreSQL: give a Pool of the pg package, and not a Client");
  }
  // A channel's name has at most 63 bytes.
  checkKey(options.prefix ?? "", "prefix", 56);
  return relay("PostgreSQL", options, async ({ channel, closed, heard, lost }) => {
    const client = await pool.connect() as Client;
    if (closed.aborted) client.release(false);
    closed.throwIfAborted();
    client.on("error", lost);
    closed.addEventListener("abort", () => client.release(true));

    let begun = "";
    client.on("notification", ({ payload }) => {
      const [head = "", mark] = /^\d+([+.])/.exec(payload) ?? [];
      begun += payload.slice(head.length);
      if (mark === "+") return;
      heard(begun);
      begun = "";
    });
    await client.query(`listen "${channel.replaceAll('"', '""')}"`);

    // What is published while a statement runs goes out together in the next.
    let batch: string[] | undefined;
    let last: Promise<unknown> = Promise.resolve();
    const send = (...messages: string[]) => {
      if (batch !== undefined) return batch.push(...messages), last;
      batch = messages;
      const flush = () => {
        batch = undefined;
        const text = "select pg_notify($1, piece) from unnest($2::text[]) as piece";
        return client.query(text, [channel, piecesOf(messages)]);
      };
      return last = last.then(flush, flush);
    };
    return { send: (message) => send(message), ping: () => send() };
  });
}
