import { chain } from "../../runtime/kernel.ts";
import { Async, type Handler, ok } from "../../runtime/mod.ts";
import { type Access, type Backend, storeHandler, type Text } from "./backend.ts";
import { MARK, sum } from "./format.ts";

/** @internal */
export interface MemoryOptions {
  /** The default is 100,000. */
  readonly maxEntries?: number;
  /** Counts two bytes for each character of a key or of its JSON. The default is 64 MiB. */
  readonly maxBytes?: number;
}

interface Entry {
  readonly key: string;
  readonly text: string;
  readonly expiresAt: number;
  readonly queue: Queue;
  older?: Entry;
  newer?: Entry;
}

const bytesOf = (key: string, text: string) => 2 * (key.length + text.length);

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

class Memory implements Backend<false> {
  /** The time of the operation in progress. */
  now = 0;
  readonly #entries = new Map<string, Entry>();
  /** Counters that expire. Any client can make these, so they queue apart from everything else. */
  readonly #counters = new Queue();
  readonly #values = new Queue();
  #nextExpiry = Infinity;
  #writesSinceSweep = 0;

  constructor(readonly maxEntries: number, readonly maxBytes: number) {}

  read(key: string): Text {
    return this.#use(key)?.text;
  }

  write(key: string, text: Text, ttlMs: number): void {
    if (text === undefined) this.#drop(this.#entries.get(key));
    else this.#put(key, text, this.now + ttlMs, this.#values);
  }

  swap(key: string, expected: Text, text: Text, ttlMs: number): Text {
    const found = this.read(key);
    if (found === expected) this.write(key, text, ttlMs);
    return found;
  }

  add(key: string, by: number, ttlMs: number): { found: Text; ttlMs: number } {
    const entry = this.#use(key);
    const expiresAt = entry?.expiresAt ?? this.now + ttlMs;
    const count = sum(entry?.text, by);
    if (count !== undefined) {
      this.#put(key, MARK + count, expiresAt, expiresAt < Infinity ? this.#counters : this.#values);
    }
    return { found: entry?.text, ttlMs: expiresAt - this.now };
  }

  #use(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined || entry.expiresAt <= this.now) return void this.#drop(entry);
    entry.queue.remove(entry);
    entry.queue.append(entry);
    return entry;
  }

  #drop(entry: Entry | undefined): void {
    if (entry !== undefined && this.#entries.delete(entry.key)) entry.queue.remove(entry);
  }

  #put(key: string, text: string, expiresAt: number, queue: Queue): void {
    const bytes = bytesOf(key, text);
    if (bytes > this.maxBytes) {
      throw new RangeError(`Cannot store ${bytes} bytes in memory: maxBytes is ${this.maxBytes}`);
    }
    const replaced = this.#entries.get(key);
    replaced?.queue.remove(replaced);
    const entry: Entry = { key, text, expiresAt, queue, older: undefined, newer: undefined };
    this.#entries.set(key, entry);
    queue.append(entry);
    this.#nextExpiry = Math.min(this.#nextExpiry, expiresAt);
    this.#sweep();
    this.#evict(entry);
  }

  /** No timer runs. Writes pay for each pass, at 16 entries a write. */
  #sweep(): void {
    if (++this.#writesSinceSweep * 16 < this.#entries.size || this.now < this.#nextExpiry) return;
    this.#writesSinceSweep = 0;
    this.#nextExpiry = Infinity;
    for (const entry of this.#entries.values()) {
      if (entry.expiresAt <= this.now) this.#drop(entry);
      else this.#nextExpiry = Math.min(this.#nextExpiry, entry.expiresAt);
    }
  }

  /** Counters give way while they hold over a quarter of the limit that was passed. */
  #evict(kept: Entry): void {
    const counters = this.#counters;
    const values = this.#values;
    for (;;) {
      const tooMany = this.#entries.size > this.maxEntries;
      if (!tooMany && counters.bytes + values.bytes <= this.maxBytes) return;
      const share = tooMany ? counters.size / this.maxEntries : counters.bytes / this.maxBytes;
      const [first, second] = share > 1 / 4 ? [counters, values] : [values, counters];
      this.#drop((first.oldest ?? kept) === kept ? second.oldest : first.oldest);
    }
  }
}

export function memoryStore(options: MemoryOptions = {}): Handler<never, never, never> {
  const { maxEntries = 100_000, maxBytes = 64 * 2 ** 20 } = options;
  for (const [name, value] of Object.entries({ maxEntries, maxBytes })) {
    if (value >= 1) continue;
    throw new RangeError(`Cannot make a memory store: ${name} must be 1 or more, got ${value}`);
  }
  let memory: Memory | undefined;
  const access: Access = (use) =>
    chain(Async.now(), (now: number) => {
      memory ??= new Memory(maxEntries, maxBytes);
      memory.now = now;
      return ok(use(memory) as never);
    });
  return storeHandler(access, "memory");
}
