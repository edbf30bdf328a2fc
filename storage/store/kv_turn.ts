/**
 * Taking turns on a busy key. A checked commit wins only if nobody wrote since its read, so an
 * instance far from the database would always lose to a near one. An instance that keeps losing
 * therefore reserves the key, and the others' commits fail until it has made its own. Only fairness
 * depends on this: every commit still checks the entry that it read.
 */

/**
 * The parts of `Deno.Kv` that are used, spelt out so that no unstable types are needed.
 * @internal
 */
export interface Kv {
  /** Reads one key. */
  get(key: string[]): Promise<{ value: unknown; versionstamp: string | null }>;
  /** Starts a transaction. */
  atomic(): {
    check(check: { key: string[]; versionstamp: string | null }): unknown;
    set(key: string[], value: unknown, options?: { expireIn?: number }): unknown;
    delete(key: string[]): unknown;
    commit(): Promise<{ ok: boolean }>;
  };
}

/** How long a writer loses races for a key before it reserves it. */
const PATIENCE_MS = 100;

/** One writer's standing with one key, until it commits. A quiet key costs it no extra call. */
export class Turn {
  readonly #key: string[];
  #losses = 0;
  #lostMs = 0;
  #mine = false;
  /** The versionstamp of a reservation that has run out, which counts as none. */
  #lapsed: string | null = null;

  constructor(readonly kv: Kv, key: string[], readonly timeoutMs: number) {
    this.#key = [...key, "turn"];
  }

  /** Reads the entry with `load`, and says whether a commit is worth trying now. */
  async read<T>(load: () => Promise<T>): Promise<readonly [found: T, mayWrite: boolean]> {
    if (this.#losses === 0 || this.#mine) return [await load(), true];
    if (this.#lostMs < PATIENCE_MS) return await Promise.all([load(), this.#isFree()]);
    // The read follows a quarter of a round trip behind the reservation, so that it arrives second
    // without waiting for the answer.
    const behind = new Promise((wake) => setTimeout(wake, this.#lostMs / this.#losses / 8));
    const [found, mine] = await Promise.all([behind.then(load), this.#reserve(), this.#isFree()]);
    return [found, mine];
  }

  /** Starts a transaction that fails if another writer has reserved the key, and otherwise frees it. */
  begin(): ReturnType<Kv["atomic"]> {
    const transaction = this.kv.atomic();
    if (!this.#mine) transaction.check({ key: this.#key, versionstamp: this.#lapsed });
    if (this.#mine || this.#lapsed !== null) transaction.delete(this.#key);
    return transaction;
  }

  /** Whether others wait for this writer, which must then commit even if it has nothing to write. */
  get isReserved(): boolean {
    return this.#mine;
  }

  /** Notes a read and a commit that took `ms`, and lost. */
  lost(ms: number): void {
    this.#losses++;
    this.#lostMs += ms;
  }

  /** The reservation runs out in case its holder stops, soon enough for others to finish in time. */
  async #reserve(): Promise<boolean> {
    const expireIn = Math.ceil(Math.min(2 * this.#lostMs, this.timeoutMs / 2));
    const transaction = this.kv.atomic();
    transaction.check({ key: this.#key, versionstamp: this.#lapsed });
    transaction.set(this.#key, { version: 1, until: Date.now() + expireIn }, { expireIn });
    return this.#mine = (await transaction.commit()).ok;
  }

  /** A reservation that would outlast any operation comes from a clock that is wrong. */
  async #isFree(): Promise<boolean> {
    const { value, versionstamp } = await this.kv.get(this.#key);
    const left = Object(value).until - Date.now();
    const held = left > 0 && left <= this.timeoutMs;
    this.#lapsed = held ? null : versionstamp;
    return !held;
  }
}
