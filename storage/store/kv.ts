import type { Handler } from "../../runtime/mod.ts";
import type { Backend, Text } from "./backend.ts";
import { MARK, sum } from "./format.ts";
import { type Kv, Turn } from "./kv_turn.ts";
import { DEFAULT_TIMEOUT_MS, type RemoteOptions, remoteStore } from "./remote.ts";

/** KV deletes a key some time after `expireIn`, so the deadline is kept beside the text. */
type Entry = { readonly text: string; readonly expiresAt: number } | undefined;

interface Change {
  readonly apply: (found: Entry) => Entry;
  readonly signal: AbortSignal;
  readonly resolve: (found: Entry) => void;
  readonly reject: (cause: unknown) => void;
}

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** Text is kept as UTF-8, since KV may take two bytes for each character of a string. */
async function load(kv: Kv, key: string[]): Promise<[Entry, string | null]> {
  const { value, versionstamp } = await kv.get(key);
  if (versionstamp === null) return [undefined, null];
  const { text, expiresAt = Infinity } = Object(value);
  if (expiresAt <= Date.now()) return [undefined, versionstamp];
  return [
    { text: text instanceof Uint8Array ? decoder.decode(text) : "", expiresAt },
    versionstamp,
  ];
}

/** Applies the changes in order, in one transaction. False means that another writer came first. */
async function commit(
  kv: Kv,
  key: string[],
  changes: readonly Change[],
  turn: Turn,
): Promise<boolean> {
  const started = Date.now();
  const [[first, versionstamp], mayWrite] = await turn.read(() => load(kv, key));
  const wanted = changes.filter(({ signal }) => !signal.aborted);
  const states = [first];
  for (const { apply } of wanted) states.push(apply(states.at(-1)));
  const last = states.at(-1);
  if (last !== first || turn.isReserved) {
    if (!mayWrite) return false;
    const transaction = turn.begin();
    transaction.check({ key, versionstamp });
    if (last === undefined) transaction.delete(key);
    else if (last !== first) {
      const { text, expiresAt } = last;
      const expireIn = expiresAt < Infinity ? Math.max(1, expiresAt - Date.now()) : undefined;
      transaction.set(key, { text: encoder.encode(text), expiresAt }, { expireIn });
    }
    if (!(await transaction.commit()).ok) {
      turn.lost(Date.now() - started);
      return false;
    }
  }
  wanted.forEach(({ resolve }, index) => resolve(states[index]));
  return true;
}

/** Processes that share a local file get this error in place of a conflict. */
function lostToLock(error: unknown): false {
  if (error instanceof Error && error.message.includes("database is locked")) return false;
  throw error;
}

/**
 * Changes that reach a key during a commit all go into the next one. A burst on one counter then
 * takes a few transactions, where racing them would take the square of their number.
 */
class Writer {
  readonly #waiting = new Map<string, Change[]>();

  constructor(readonly kv: Kv, readonly timeoutMs: number) {}

  /** Resolves to the entry that `apply` was given. */
  change(key: string[], signal: AbortSignal, apply: Change["apply"]): Promise<Entry> {
    return new Promise((resolve, reject) => {
      const queue = this.#waiting.get(key[1]) ?? [];
      queue.push({ apply, signal, resolve, reject });
      // A commit that hangs must not hold up the key for ever: later changes start a new queue.
      signal.addEventListener("abort", () => this.#retire(key, queue));
      if (this.#waiting.has(key[1])) return;
      this.#waiting.set(key[1], queue);
      this.#drain(key, queue);
    });
  }

  async #drain(key: string[], queue: Change[]): Promise<void> {
    let batch: Change[] = [];
    let conflicts = 0;
    let turn: Turn | undefined;
    while ((batch = batch.concat(queue.splice(0)).filter((c) => !c.signal.aborted)).length > 0) {
      turn ??= new Turn(this.kv, key, this.timeoutMs);
      try {
        if (!await commit(this.kv, key, batch, turn).catch(lostToLock)) {
          await new Promise((wake) => setTimeout(wake, Math.random() * Math.min(++conflicts, 20)));
          continue;
        }
      } catch (cause) {
        for (const { reject } of batch) reject(cause);
      }
      batch = [];
      conflicts = 0;
      turn = undefined;
    }
    this.#retire(key, queue);
  }

  #retire(key: string[], queue: Change[]): void {
    if (this.#waiting.get(key[1]) === queue) this.#waiting.delete(key[1]);
  }
}

function backend(writer: Writer, prefix: string, signal: AbortSignal): Backend<true> {
  const change = (key: string, apply: Change["apply"]) =>
    writer.change([prefix, key], signal, apply);
  const entry = (text: Text, ttlMs: number): Entry =>
    text === undefined ? undefined : { text, expiresAt: Date.now() + ttlMs };
  return {
    read: async (key) => (await load(writer.kv, [prefix, key]))[0]?.text,
    write: (key, text, ttlMs) => change(key, () => entry(text, ttlMs)),
    swap: async (key, expected, text, ttlMs) =>
      (await change(key, (found) => found?.text === expected ? entry(text, ttlMs) : found))?.text,
    async add(key, by, ttlMs) {
      const found = await change(key, (found) => {
        const count = sum(found?.text, by);
        if (count === undefined) return found;
        return { text: MARK + count, expiresAt: found?.expiresAt ?? Date.now() + ttlMs };
      });
      const left = found === undefined ? ttlMs : Math.max(0, found.expiresAt - Date.now());
      return { found: found?.text, ttlMs: left };
    },
  };
}

export function kvStore(kv: Kv, options: RemoteOptions = {}): Handler<never, never, never> {
  if (typeof kv?.atomic !== "function") {
    throw new TypeError("Cannot use Deno KV: expected the result of await Deno.openKv()");
  }
  const writer = new Writer(kv, options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  return remoteStore("Deno KV", options, (prefix, signal) => backend(writer, prefix, signal));
}
