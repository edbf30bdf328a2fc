/** A bound in bytes on what many queues hold together. */

export interface Holder {
  /** How much waits in its queue. */
  readonly bytes: number;
  /** Empties its queue, and tells its reader. */
  shed(): void;
}

export class Budget {
  /** Holders keep this right, counting once what they share. */
  used = 0;

  constructor(readonly maxBytes: number, private readonly holders: () => Iterable<Holder>) {}

  /** If too much is used, those who hold most lose it, until a quarter is free again. */
  enforce(): void {
    if (this.used <= this.maxBytes) return;
    for (const holder of [...this.holders()].sort((a, b) => b.bytes - a.bytes)) {
      if (this.used <= this.maxBytes * 3 / 4 || holder.bytes === 0) return;
      holder.shed();
    }
  }
}
