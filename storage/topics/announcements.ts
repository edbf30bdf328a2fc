/**
 * A message goes out after its transaction has committed, and its process may die in between. So it
 * is announced before the commit, and again each second until it is sent or undone. When an
 * announcement just stops, every process tells that channel's subscribers that they missed something.
 */
import type { Decision } from "./commit.ts";
import type { Hub } from "./hub.ts";

const REPEAT_MS = 1_000;
const PATIENCE_MS = 4_000;

type Timer = ReturnType<typeof setTimeout>;

/** `lost` is for messages whose announcement may not have got through either. */
export type Notice =
  | readonly [kind: "coming", id: string, channel: string]
  | readonly [kind: "over", id: string]
  | readonly [kind: "lost"];

/** The announcements of this process. */
export class Announcer {
  readonly #open = new Map<string, { readonly channel: string; failed: boolean }>();
  /** Whether a message could not be sent after its commit, and the others have not been told yet. */
  #owes = false;
  #timer: Timer | undefined;

  /** `send` resolves to whether it did. */
  constructor(private readonly send: (notice: Notice) => Promise<boolean>) {}

  /** Repeats the announcement until `end`. The caller sends the first. */
  begin(channel: string): string {
    const id = crypto.randomUUID();
    this.#open.set(id, { channel, failed: false });
    this.#repeatSoon();
    return id;
  }

  /** A message for `channel` could not be sent, which may be one that was announced. */
  failed(channel: string): void {
    for (const each of this.#open.values()) each.failed ||= each.channel === channel;
  }

  /** An unknown result gets no notice, so that the others stop waiting and tell their subscribers. */
  async end(id: string, result: Decision): Promise<void> {
    const { failed } = this.#open.get(id)!;
    this.#open.delete(id);
    if (result === "committed" && failed) {
      this.#owes = true;
      this.#repeatSoon();
    } else if (result !== "unknown") await this.send(["over", id]);
  }

  /** Other apps may share the handler, so it goes on for their transactions. */
  close(): void {
    this.#owes = false;
    if (this.#open.size > 0) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #repeatSoon(): void {
    if (this.#timer !== undefined) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      if (this.#open.size > 0 || this.#owes) this.#repeatSoon();
      for (const [id, { channel }] of this.#open) this.send(["coming", id, channel]);
      if (this.#owes) this.send(["lost"]).then((sent) => this.#owes &&= !sent);
    }, REPEAT_MS);
    Deno.unrefTimer(this.#timer);
  }
}

/** The announcements that this process has heard, its own included. */
export class Expectations {
  readonly #timers = new Map<string, Timer>();

  constructor(private readonly hub: Hub) {}

  hear(notice: Notice): void {
    if (notice[0] === "lost") return this.hub.interrupted()();
    const [kind, id, channel] = notice;
    clearTimeout(this.#timers.get(id));
    this.#timers.delete(id);
    if (kind !== "coming") return;
    const timer = setTimeout(() => {
      this.#timers.delete(id);
      this.hub.lose(channel);
    }, PATIENCE_MS);
    Deno.unrefTimer(timer);
    this.#timers.set(id, timer);
  }

  close(): void {
    this.#timers.forEach(clearTimeout);
    this.#timers.clear();
  }
}
