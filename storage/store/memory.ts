import { asWrite, chain } from "../../runtime/kernel.ts";
import { Async, err, type Handler, ok } from "../../runtime/mod.ts";
import { inRange, printError } from "../../runtime/support.ts";
import { type Access, type Backend, storeHandler, type Text } from "./backend.ts";
import { MARK, sum, type Unwritten } from "./format.ts";
import { inMemory } from "./made.ts";

/** @internal */
export interface MemoryOptions {
  /** The default is 100,000. */
  readonly maxEntries?: number;
  /** Counts two bytes for each character of a key or of its JSON. The default is 64 MiB. */
  readonly maxBytes?: number;
  /** Keys that start with one of these and expire, such as a cache's, may be dropped to make room. */
  readonly disposable?: readonly string[];
}

/** Any visitor can make the framework write these, so they must give way and never fill the store. */
const ALWAYS_DISPOSABLE = ["rate:", "session:", "recording:", "idempotent-reply:"];
/** So can these, but to drop one would let a request run twice. They have the limits to themselves. */
const CLAIMS = "idempotent:";
/** The part of each limit that disposable keys have on top of it, once others have taken it all. */
const RESERVE = 1 / 4;
/** A flood's keys are written once and never used again, so such keys give way this much sooner. */
const UNUSED_WEIGHT = 4;
const COMPLAIN_EVERY_MS = 60_000;

class Full extends Error {}

interface Entry {
  readonly key: string;
  readonly text: string | Unwritten;
  readonly expiresAt: number;
  /** Undefined if it may not be dropped to make room. */
  readonly family: Family | undefined;
  queue: Queue;
  older?: Entry;
  newer?: Entry;
}

const bytesOf = (key: string, text: Entry["text"]) => 2 * (key.length + text.length);

/** Entries from the least to the most recently used. A `Map` is slow to give up its first key. */
class Queue {
  oldest: Entry | undefined;
  #newest: Entry | undefined;
  size = 0;
  bytes = 0;

  append(entry: Entry): void {
    entry.older = this.#newest;
    entry.newer = undefined;
    if (this.#newest === undefined) this.oldest = entry;
    else this.#newest.newer = entry;
    this.#newest = entry;
    this.size++;
    this.bytes += bytesOf(entry.key, entry.text);
  }

  remove({ key, text, older, newer }: Entry): void {
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.#newest = older;
    else newer.older = older;
    this.size--;
    this.bytes -= bytesOf(key, text);
  }
}

/** The disposable keys with one prefix. */
interface Family {
  readonly prefix: string;
  readonly unused: Queue;
  readonly used: Queue;
}

class Memory implements Backend<false> {
  /** The time of the operation in progress. */
  now = 0;
  readonly #entries = new Map<string, Entry>();
  /** The entries that go only when they expire or are deleted. */
  readonly #kept = new Queue();
  readonly #claims = new Queue();
  readonly #families: readonly Family[];
  #bytes = 0;
  #nextExpiry = Infinity;
  #writesSinceSweep = 0;
  #sweptAt = -Infinity;

  constructor(readonly maxEntries: number, readonly maxBytes: number, prefixes: readonly string[]) {
    this.#families = prefixes.map((prefix) => ({ prefix, unused: new Queue(), used: new Queue() }));
  }

  read(key: string): Text {
    return this.#use(key)?.text.toString();
  }

  write(key: string, text: Text | Unwritten, ttlMs: number): void {
    if (text === undefined) this.#drop(this.#entries.get(key));
    else this.#put(key, text, this.now + ttlMs);
  }

  swap(key: string, expected: Text, text: Text, ttlMs: number): Text {
    const found = this.read(key);
    if (found === expected) this.write(key, text, ttlMs);
    return found;
  }

  add(key: string, by: number, ttlMs: number): { found: Text; ttlMs: number } {
    const entry = this.#use(key);
    const expiresAt = entry?.expiresAt ?? this.now + ttlMs;
    const found = entry?.text.toString();
    const count = sum(found, by);
    if (count !== undefined) this.#put(key, MARK + count, expiresAt);
    return { found, ttlMs: expiresAt - this.now };
  }

  #use(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined || entry.expiresAt <= this.now) return void this.#drop(entry);
    if (entry.family === undefined) return entry;
    entry.queue.remove(entry);
    entry.queue = entry.family.used;
    entry.queue.append(entry);
    return entry;
  }

  #drop(entry: Entry | undefined): void {
    if (entry === undefined) return;
    this.#entries.delete(entry.key);
    entry.queue.remove(entry);
    this.#bytes -= bytesOf(entry.key, entry.text);
  }

  #put(key: string, text: Entry["text"], expiresAt: number): void {
    const bytes = bytesOf(key, text);
    if (bytes > this.maxBytes) {
      throw new RangeError(`Cannot store ${bytes} bytes in memory: maxBytes is ${this.maxBytes}`);
    }
    this.#sweep(this.#entries.size >= this.maxEntries || this.#bytes + bytes > this.maxBytes);
    const replaced = this.#entries.get(key);
    const kept = key.startsWith(CLAIMS) ? this.#claims : this.#kept;
    const family = kept === this.#claims || expiresAt === Infinity
      ? undefined
      : this.#families.find(({ prefix }) => key.startsWith(prefix));
    if (family === undefined) this.#checkRoom(kept, bytes, replaced);
    const queue = family?.[replaced === undefined ? "unused" : "used"] ?? kept;
    const entry: Entry = {
      key,
      text,
      expiresAt,
      family,
      queue,
      older: undefined,
      newer: undefined,
    };
    replaced?.queue.remove(replaced);
    this.#bytes += replaced === undefined ? bytes : bytes - bytesOf(key, replaced.text);
    this.#entries.set(key, entry);
    queue.append(entry);
    this.#nextExpiry = Math.min(this.#nextExpiry, expiresAt);
    this.#evict(entry);
  }

  #checkRoom(kept: Queue, bytes: number, replaced: Entry | undefined): void {
    const limit = kept === this.#claims ? "for idempotency keys " : "";
    const freed = replaced?.queue === kept ? bytesOf(replaced.key, replaced.text) : 0;
    if (freed === 0 && kept.size + 1 > this.maxEntries) {
      throw new Full(`${limit}maxEntries is ${this.maxEntries}`);
    }
    if (kept.bytes - freed + bytes > this.maxBytes) {
      throw new Full(`${limit}maxBytes is ${this.maxBytes}`);
    }
  }

  /**
   * Drops what has expired. No timer runs: writes pay for each pass, at 16 entries a write. A store
   * that is `full` also makes one after a millisecond for each 1,000 entries.
   */
  #sweep(full: boolean): void {
    const { size } = this.#entries;
    const paidFor = ++this.#writesSinceSweep * 16 >= size;
    const urgent = full && Math.abs(this.now - this.#sweptAt) * 1000 >= size;
    if (this.now < this.#nextExpiry || !(paidFor || urgent)) return;
    this.#writesSinceSweep = 0;
    this.#sweptAt = this.now;
    this.#nextExpiry = Infinity;
    for (const entry of this.#entries.values()) {
      if (entry.expiresAt <= this.now) this.#drop(entry);
      else this.#nextExpiry = Math.min(this.#nextExpiry, entry.expiresAt);
    }
  }

  /** Takes from the heaviest queue, so that a flood of one kind of key pushes out mostly its own. */
  #evict(written: Entry): void {
    const kept = this.#kept;
    const mostEntries = this.#claims.size +
      Math.max(this.maxEntries, kept.size + this.maxEntries * RESERVE);
    const mostBytes = this.#claims.bytes +
      Math.max(this.maxBytes, kept.bytes + this.maxBytes * RESERVE);
    while (this.#entries.size > mostEntries || this.#bytes > mostBytes) {
      const measure = this.#entries.size > mostEntries ? "size" : "bytes";
      let victim: Entry | undefined;
      let heaviest = 0;
      for (const { unused, used } of this.#families) {
        for (const queue of [unused, used]) {
          const weight = queue[measure] * (queue === unused ? UNUSED_WEIGHT : 1);
          if (weight <= heaviest || queue.oldest === written) continue;
          victim = queue.oldest;
          heaviest = weight;
        }
      }
      if (victim === undefined) return;
      this.#drop(victim);
    }
  }
}

export function memoryStore(options: MemoryOptions = {}): Handler<never, never, never> {
  const { maxEntries = 100_000, maxBytes = 64 * 2 ** 20, disposable = [] } = options;
  inRange("make a memory store", "maxEntries", maxEntries, 1);
  inRange("make a memory store", "maxBytes", maxBytes, 1);
  if (!Array.isArray(disposable) || disposable.some((prefix) => typeof prefix !== "string")) {
    throw new TypeError("Cannot make a memory store: disposable must be a list of prefixes");
  }
  inMemory.made++;
  let memory: Memory | undefined;
  let complainedAt = -Infinity;

  const refuse = (limit: string, now: number) => {
    const message = `Cannot store in memory: the store is full, and ${limit}`;
    if (now - complainedAt >= COMPLAIN_EVERY_MS) {
      complainedAt = now;
      printError(message);
    }
    return err({ tag: "StoreUnavailable", message, uncertain: false });
  };
  const access: Access = (use) =>
    chain(Async.now(), (now: number) => {
      memory ??= new Memory(maxEntries, maxBytes, [...ALWAYS_DISPOSABLE, ...disposable]);
      memory.now = now;
      try {
        return ok(use(memory) as never);
      } catch (error) {
        if (error instanceof Full) return refuse(error.message, now);
        throw error;
      }
    });
  return storeHandler(access, asWrite, "memory");
}
