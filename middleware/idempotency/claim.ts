/**
 * A key's record, and the one request that holds it. A record goes from `claimed` to `wrote` with
 * the request's first write, and the request has ended once its reply is beside that. Both changes
 * are a compare-and-set, so a request whose claim has been taken over can write nothing.
 *
 * A store in this process's memory dies with the request, so it never has a claim to take over.
 * There a record begins as `wrote`, and its lease lasts until the request itself ends it.
 */
import { Async, Exception, fn, gen } from "../../runtime/mod.ts";
import {
  anythingStands,
  asBookkeeping,
  beforeFirstWrite,
  beforeResponse,
  computation,
  MAY_STAND,
  noteIsDue,
  type Sent,
  storeIsPrivate,
  whileRunning,
} from "../../server/hooks.ts";
import { problem } from "../../server/mod.ts";
import { Unwritten } from "../../storage/store/format.ts";
import { Store, type StoreUnavailable } from "../../storage/store/mod.ts";
import type { Decision } from "./caller.ts";
import type { Keyed, Place } from "./places.ts";
import { loadReply, saveReply, type Stored } from "./replies.ts";

export interface Policy {
  readonly ttlMs: number;
  readonly leaseMs: number;
  readonly waitMs: number;
}

interface KeyRecord {
  readonly version: 1;
  readonly state: "claimed" | "wrote";
  readonly fingerprint: string;
  readonly owner: string;
  /** Until when its owner counts as alive without a heartbeat. */
  until: number;
}

const recordKey = ({ id }: Place) => `idempotent:${id}`;
/** Apart from the record, where it would conflict with the transaction that is to change that. */
const heartbeatKey = (owner: string) => `idempotent:alive:${owner}`;

const FOR_EVER = Number.MAX_SAFE_INTEGER;
/** About that of its JSON. */
const RECORD_LENGTH = 120;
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
const NOT_KEPT = problem(409, {
  detail:
    `This request was sent before, and was interrupted or its reply was not kept. ${MAY_STAND}`,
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

const isAlive = fn(function* ({ owner, until }: KeyRecord) {
  return (yield* Async.now()) < until || (yield* Store.get(heartbeatKey(owner))) !== undefined;
});

/** Owners in this process's memory need only differ from each other. */
let privateOwners = 0;

export class Claim {
  private place: Place;
  /** Names this run of the request. */
  #owner = "";
  /** The record as this request first wrote it, or may have. */
  #claimed: KeyRecord | undefined;
  #holds = false;
  #isPrivate = false;
  #ended = false;

  /** `successor` gives the place of the session that the request has started, if it has. */
  constructor(
    private readonly keyed: Keyed,
    private readonly policy: Policy,
    private readonly successor: () => (() => Place) | undefined,
  ) {
    this.place = keyed.place;
  }

  /** Calls `decided` once it holds the key, or has the reply for a request that is not to run. */
  take(decided: (decision: Decision) => void): Stored<void> {
    return asBookkeeping(gen(() => this.#take(decided)));
  }

  *#take(decided: (decision: Decision) => void) {
    const { earlier } = this.keyed;
    const { leaseMs } = this.policy;
    const sentEarlier = earlier && (yield* read(earlier))?.fingerprint === earlier.fingerprint;
    if (sentEarlier && (yield* read(this.place)) === undefined) this.place = earlier;
    yield* beforeResponse((sent) => asBookkeeping(gen(() => this.#end(sent))));
    // After a write, only the note can tell whether the request has made another under its key.
    this.#isPrivate = (yield* storeIsPrivate) && !(yield* anythingStands);
    this.#owner = this.#isPrivate
      ? `${++privateOwners}`
      : yield* computation(() => crypto.randomUUID());
    // Elsewhere it reads first, or a repeat would wait for a lock that the first request holds.
    const isNew = this.#isPrivate && (yield* this.#claim(undefined));
    const reply = isNew ? undefined : yield* this.#contend();
    this.#holds = reply === undefined;
    if (this.#holds && !this.#isPrivate) {
      yield* whileRunning(
        leaseMs / 3,
        Store.set(heartbeatKey(this.#owner), true, { ttlMs: leaseMs }),
      );
      yield* beforeFirstWrite(gen(() => this.#note()), this.place.id);
    }
    decided({ id: this.place.id, reply });
  }

  *#claim(found: KeyRecord | undefined) {
    const { fingerprint } = this.place;
    const state = this.#isPrivate ? "wrote" : "claimed";
    const until = this.#isPrivate ? FOR_EVER : (yield* Async.now()) + this.policy.leaseMs;
    const record = this.#claimed = { version: 1, state, fingerprint, owner: this.#owner, until };
    const value = this.#isPrivate ? new Unwritten(record, RECORD_LENGTH) : record;
    if (yield* this.#swap(found, value)) return true;
    this.#claimed = undefined;
    return false;
  }

  /** Takes the key, or else yields the reply to a repeat. */
  *#contend() {
    const { leaseMs, waitMs } = this.policy;
    let suspected = false;
    for (let waited = 0, pause = FIRST_POLL_MS;; pause = Math.min(pause * 2, LONGEST_POLL_MS)) {
      const found = yield* read(this.place);
      if (found === undefined || found.state === "claimed" && !(yield* isAlive(found))) {
        if (yield* this.#claim(found)) return undefined;
        continue;
      }
      if (found.fingerprint !== this.place.fingerprint) return REUSED;
      const reply = found.state === "wrote"
        ? yield* loadReply(this.place.seal, found.owner)
        : undefined;
      if (reply !== undefined) return reply === "lost" ? NOT_KEPT : reply;
      if (found.state === "claimed" || (yield* isAlive(found))) {
        if (waited >= waitMs) return RUNNING;
        suspected = false;
        yield* Async.sleep(Math.min(pause, waitMs - waited));
        waited += pause;
      } else {
        // The owner may have moved on between the reads, or its heartbeat may be waiting for a lock
        // on the database. A write waits for that lock too, and then the heartbeat gets a moment.
        if (suspected) return NOT_KEPT;
        suspected = true;
        if (found.until === 0) continue;
        yield* Store.delete(heartbeatKey(this.#owner));
        yield* Async.sleep(Math.min(leaseMs / 3, 1_000));
      }
    }
  }

  /** It runs again if its transaction does, and a store outside that database has it by then. */
  *#note() {
    // The program of a stream or a socket writes after its reply.
    if (!this.#ended && !(yield* this.#mark())) yield* Exception.fail(TAKEN_OVER);
  }

  /** Yields whether the record is now `wrote`, and this request's. */
  *#mark() {
    if (yield* this.#swap(this.#claimed, this.#wrote)) return true;
    return (yield* read(this.place))?.owner === this.#owner;
  }

  *#end(sent: Sent) {
    const { status = 499, streamed } = sent;
    const { ttlMs } = this.policy;
    const claimed = this.#claimed;
    if (claimed === undefined) return;
    try {
      const noted = this.#isPrivate || this.#holds && !(yield* noteIsDue);
      if (!streamed) {
        const stands = yield* anythingStands;
        // With no note, a commit whose answer was lost did not happen, and now it cannot.
        const mayFree = !noted && (!stands || status >= 400);
        if (mayFree && (yield* this.#swap(claimed, undefined))) return;
        if (!stands) return void (yield* this.#swap(this.#wrote, undefined));
      }
      yield* saveReply(sent, this.place.seal, this.#owner, ttlMs, this.#isPrivate);
      this.#ended = noted || (yield* this.#mark());
    } finally {
      // The store holds this very object.
      if (this.#isPrivate) claimed.until = 0;
    }

    // A client that gets this reply's cookie, and still sends the request again, is a new visitor.
    const successor = this.successor();
    if (!this.#ended || successor === undefined) return;
    const place = yield* computation(successor);
    const record = { ...this.#wrote, fingerprint: place.fingerprint, owner: `${this.#owner}+` };
    yield* saveReply(sent, place.seal, record.owner, ttlMs, this.#isPrivate);
    yield* Store.set(recordKey(place), record, { ttlMs });
  }

  get #wrote(): KeyRecord {
    return { ...this.#claimed!, state: "wrote" };
  }

  #swap(expected: KeyRecord | undefined, next: KeyRecord | Unwritten | undefined): Stored<boolean> {
    return Store.compareAndSet(recordKey(this.place), expected, next, { ttlMs: this.policy.ttlMs });
  }
}
