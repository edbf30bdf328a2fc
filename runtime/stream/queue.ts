/** First in, first out. An array's `shift` copies all the rest once it has grown large. */
export class Queue<T> {
  #incoming: T[] = [];
  /** Newest first. */
  #outgoing: T[] = [];

  get size(): number {
    return this.#incoming.length + this.#outgoing.length;
  }

  push(item: T): void {
    this.#incoming.push(item);
  }

  shift(): T | undefined {
    if (this.#outgoing.length === 0) {
      [this.#incoming, this.#outgoing] = [this.#outgoing, this.#incoming.reverse()];
    }
    return this.#outgoing.pop();
  }
}
