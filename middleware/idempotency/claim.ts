/**
 * A key's record, and the one request that holds it. A record goes from `claimed` to `wrote` with
 * the request's first write, and from there to `ended`. Every change is a compare-and-set, so a
 * request whose claim has been taken over can write nothing.
 */
import { Async, Exception, fn, gen } from "../../runtime/mod.ts";
import {
  anythingStands,
  asBookkeeping,
  beforeFirstWrite,
  beforeResponse,
  computation,
  MAY_STAND,
  type Sent,
  whileRunning,
} from "../../server/hooks.ts";
import { problem, type Reply } from "../../server/mod.ts";
import { Store, type StoreUnavailable } from "../../storage/store/mod.ts";
import type { Keyed, Place } from "./places.ts";
import { loadReply, saveReply, type Stored } from "./replies.ts";

export interface Policy {
  readonly ttlMs: number;
  readonly leaseMs: number;
  readonly waitMs: number;
}

interface KeyRecord {
  readonly version: 1;
  readonly state: "claimed" | "wrote" | "ended";
  readonly fingerprint: string;
  readonly owner: string;
  /** Until when its owner counts as alive without a heartbeat. */
  readonly until: number;
  /** Once it has ended: how many parts its reply has. */
  readonly parts?: number;
}

const recordKey = ({ id }: Place) => `idempotent:${id}`;
/** Apart from the record, where it would conflict with the transaction that is to change that. */
const heartbeatKey = (owner: string) => `idempotent:alive:${owner}`;

const FIRST_POLL_MS = 10;
const LONGEST_POLL_MS = 250;

const REUSED = problem(422, {
  detail:
    "This idempotency key has been used for another request. Reload the page, or use a new key.",
});
const RUNNING = problem(409, {
  detail: "This request is still being carried out.",
  headers: { "retry-after": "1" },
});
const DIED = problem(409, {
  detail: `This request was interrupted when it was first sent. ${MAY_STAND}`,
  mayStand: true,
});
const NOT_KEPT = problem(409, {
  detail: `This request has been answered before, and its reply was not kept. ${MAY_STAND}`,
  mayStand: true,
});
const TAKEN_OVER: StoreUnavailable = {
  tag: "StoreUnavailable",
  message: "Cannot go on with a request: it no longer holds its idempotency key",
  uncertain: false,
};

const read = fn(function* (place: Place) {
  const record = yield* Store.get<KeyRecord>(recordKey(place));
  if (record === undefined || record?.version === 1) return record;
  const reason = `it has format version ${record?.version}, and this release reads version 1`;
  throw new Error(`Cannot read the record of an idempotency key: ${reason}`);
});

export class Claim {
  place: Place;
  /** The record as this request first wrote it, or may have. */
  #claimed: KeyRecord | undefined;
  #ended = false;

  /** `successor` gives the place of the session that the request has started, if it has. */
  constructor(
    private readonly keyed: Keyed,
    private readonly policy: Policy,
    private readonly successor: () => (() => Place) | undefined,
  ) {
    this.place = keyed.place;
  }

  /** Yields the reply for a request that is not to run, or undefined once it holds the key. */
  take(): Stored<Reply | undefined> {
    return asBookkeeping(gen(() => this.#take()));
  }

  *#take() {
    const { owner, earlier } = this.keyed;
    const { leaseMs, waitMs } = this.policy;
    const sentEarlier = earlier && (yield* read(earlier))?.fingerprint === earlier.fingerprint;
    if (sentEarlier && (yield* read(this.place)) === undefined) this.place = earlier;
    yield* beforeResponse((sent) => asBookkeeping(gen(() => this.#end(sent))));
    const { fingerprint } = this.place;
    let suspected = false;
    for (let waited = 0, pause = FIRST_POLL_MS;; pause = Math.min(pause * 2, LONGEST_POLL_MS)) {
      const found = yield* read(this.place);
      const now = yield* Async.now();
      const alive = found !== undefined && found.state !== "ended" &&
        (now < found.until || (yield* Store.get(heartbeatKey(found.owner))) !== undefined);
      if (found === undefined || found.state === "claimed" && !alive) {
        this.#claimed = { version: 1, state: "claimed", fingerprint, owner, until: now + leaseMs };
        if (yield* this.#swap(found, this.#claimed)) break;
        this.#claimed = undefined;
      } else if (found.fingerprint !== fingerprint) {
        return REUSED;
      } else if (found.state === "ended") {
        return (yield* loadReply(this.place, found.owner, found.parts!)) ?? NOT_KEPT;
      } else if (alive) {
        if (waited >= waitMs) return RUNNING;
        suspected = false;
        yield* Async.sleep(Math.min(pause, waitMs - waited));
        waited += pause;
      } else {
        // The owner may have moved on between the two reads, or its heartbeat may be waiting for a
        // lock on the database. A write waits for that lock too, and then the heartbeat gets a moment.
        if (suspected) return DIED;
        suspected = true;
        yield* Store.delete(heartbeatKey(owner));
        yield* Async.sleep(Math.min(leaseMs / 3, 1_000));
      }
    }
    yield* whileRunning(leaseMs / 3, Store.set(heartbeatKey(owner), true, { ttlMs: leaseMs }));
    yield* beforeFirstWrite(gen(() => this.#note()), this.place.id);
    return undefined;
  }

  /** It runs again if its transaction does, and a store outside that database has it by then. */
  *#note() {
    // The program of a stream or a socket writes after its reply.
    if (this.#ended) return;
    if (yield* this.#swap(this.#claimed, this.#wrote)) return;
    if ((yield* read(this.place))?.owner !== this.keyed.owner) yield* Exception.fail(TAKEN_OVER);
  }

  *#end(sent: Sent) {
    const { status = 499, streamed } = sent;
    const claimed = this.#claimed;
    if (claimed === undefined) return;
    if (!streamed) {
      const stands = yield* anythingStands;
      // With no note, a commit whose answer was lost did not happen, and now it cannot.
      if ((!stands || status >= 400) && (yield* this.#swap(claimed, undefined))) return;
      if (!stands) return void (yield* this.#swap(this.#wrote, undefined));
    }
    const ended = yield* this.#record(this.place, sent);
    this.#ended = (yield* this.#swap(this.#wrote, ended)) || (yield* this.#swap(claimed, ended));

    // A client that gets this reply's cookie, and still sends the request again, is a new visitor.
    const successor = this.successor();
    if (!this.#ended || successor === undefined) return;
    const place = yield* computation(successor);
    yield* Store.set(recordKey(place), yield* this.#record(place, sent), this.#expiry);
  }

  *#record(place: Place, sent: Sent) {
    const { owner } = this.keyed;
    const parts = yield* saveReply(sent, place, owner, this.policy.ttlMs);
    return { ...this.#claimed!, state: "ended", fingerprint: place.fingerprint, parts } as const;
  }

  get #wrote(): KeyRecord {
    return { ...this.#claimed!, state: "wrote" };
  }

  get #expiry(): { ttlMs: number } {
    return { ttlMs: this.policy.ttlMs };
  }

  #swap(expected: KeyRecord | undefined, next: KeyRecord | undefined): Stored<boolean> {
    return Store.compareAndSet(recordKey(this.place), expected, next, this.#expiry);
  }
}
