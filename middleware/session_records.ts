/**
 * Sessions in the store. It holds only a digest of each id, so a copy of it logs nobody in. Ids are
 * made and read only inside `Async.compute`, so a recording replays with them redacted.
 */
import { Async, Exception, fn, pipe, type Program } from "../runtime/mod.ts";
import { digest, nodeCrypto } from "../runtime/support.ts";
import { asBookkeeping, computation } from "../server/hooks.ts";
import { encode } from "../storage/store/format.ts";
import { Store, type StoreUnavailable } from "../storage/store/mod.ts";
import { applied, type Change, type Contents } from "./session_capability.ts";

export interface Policy {
  /** The cookie's name. It is part of the digest, so an id is good under no other. */
  readonly name: string;
  readonly idleMs: number;
  readonly absoluteMs: number;
}

interface SessionRecord extends Contents {
  readonly version: 1;
  readonly createdAt: number;
  readonly seenAt: number;
}

export interface Found {
  readonly key: string;
  readonly record: SessionRecord;
}

type Stored<A> = Program<A, Store | Async | Exception<StoreUnavailable>>;

const MOST_ATTEMPTS = 100;

function timeLeft({ idleMs, absoluteMs }: Policy, record: SessionRecord, now: number): number {
  return Math.min(record.seenAt + idleMs, record.createdAt + absoluteMs) - now;
}

/** The deadlines are checked here too, so that shortening them affects the sessions that exist. */
export const readSession: (policy: Policy, key: string) => Stored<Found | undefined> = fn(
  function* (policy: Policy, key: string) {
    const record = yield* Store.get<SessionRecord>(key);
    if (record === undefined) return undefined;
    if (record?.version !== 1) {
      const reason = `it has format version ${record?.version}, and this release reads version 1`;
      throw new Error(`Cannot read a session: ${reason}`);
    }
    return timeLeft(policy, record, yield* Async.now()) > 0 ? { key, record } : undefined;
  },
);

export function keyOf(hashed: string): string {
  return `session:${hashed}`;
}

const ID_LENGTH = 43;
const MOST_DIGESTS = 5_000;
/** A visitor sends one id with every request, and to hash it is a tenth of the work of a page. */
const digests = new Map<string, string>();

/** Yields the digest of `id`. */
export function hashId({ name }: Policy, id: string): Program<string, Async> {
  return computation(() => digestOf(name, id), name);
}

function digestOf(name: string, id: string): string {
  const cookie = `${name}=${id}`;
  const known = digests.get(cookie);
  if (known !== undefined) return known;
  const hashed = digest(cookie);
  if (digests.size >= MOST_DIGESTS) digests.clear();
  if (id.length === ID_LENGTH) digests.set(cookie, hashed);
  return hashed;
}

/** Yields an id and its digest. It does not come from `Random`, whose seeded handler would repeat it. */
export function newId(policy: Policy): Stored<{ token: string; digest: string }> {
  return computation(() => {
    const token = nodeCrypto().randomBytes(32).toString("base64url");
    return { token, digest: digest(`${policy.name}=${token}`) };
  });
}

export const createSession: (policy: Policy, key: string, contents: Contents) => Stored<void> = fn(
  function* (policy: Policy, key: string, contents: Contents) {
    const record = toRecord(contents, yield* Async.now());
    const ttlMs = timeLeft(policy, record, record.seenAt);
    yield* Store.set(key, record, { ttlMs });
  },
);

function toRecord({ data, flashes }: Contents, now: number): SessionRecord {
  return { version: 1, createdAt: now, seenAt: now, data, flashes };
}

/** Throws for what no store would take, while the request can still be rolled back. */
export function checkContents(contents: Contents): void {
  encode("session", toRecord(contents, Number.MAX_SAFE_INTEGER));
}

/** Yields false if another request has changed or ended the session since it was read. */
const save = fn(function* (policy: Policy, found: Found, changes: readonly Change[], now: number) {
  const { key, record } = found;
  const { data, flashes } = applied(changes, record);
  const next = { ...record, seenAt: now, data, flashes };
  const ttlMs = timeLeft(policy, next, now);
  return ttlMs <= 0 || (yield* Store.compareAndSet(key, record, next, { ttlMs }));
});

/** Whether it is time to put off the idle deadline of a session that a request has not changed. */
export function isStale({ idleMs }: Policy, { record }: Found, now: number): boolean {
  return now - record.seenAt >= Math.min(idleMs / 10, 60_000);
}

/** The route has done its work. A deadline that could not be moved is no reason to deny that. */
export function extendSession(policy: Policy, found: Found, now: number): Stored<unknown> {
  return pipe(save(policy, found, [], now), asBookkeeping, Exception.catchAll(() => false));
}

/**
 * Applies the changes and puts off the idle deadline. Only compare-and-set writes to a session that
 * exists, so one that has ended meanwhile stays ended, and concurrent changes are all kept.
 */
export const updateSession: (
  policy: Policy,
  first: Found,
  changes: readonly Change[],
) => Stored<void> = fn(function* (policy: Policy, first: Found, changes: readonly Change[]) {
  let found: Found | undefined = first;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    if (found === undefined || (yield* save(policy, found, changes, yield* Async.now()))) return;
    found = yield* readSession(policy, first.key);
  }
  const message = `Cannot save a session: other requests changed it ${MOST_ATTEMPTS} times`;
  return yield* Exception.fail<StoreUnavailable>({ tag: "StoreUnavailable", message });
});
