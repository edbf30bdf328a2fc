/** What a route can do with its session. Nothing here reaches the store: changes wait for the commit. */
import {
  type Capability,
  defineInterface,
  type Handler,
  op,
  type Program,
  seq,
} from "../runtime/mod.ts";
import { tentatively } from "../server/hooks.ts";
import type { Context } from "../server/mod.ts";
import { PerRequest } from "./per_request.ts";

/** The need for a session that holds `Data`. Only the `session` middleware meets it. */
export interface Session<in out Data> extends Capability<"Session", Data, Data> {}

/** @internal */
export interface SessionOperations<Data> {
  /** Stands for the capability in types. */
  readonly spec: Session<Data>;
  /** Yields the data. A visitor with no session has `{}`. */
  get(): Program<Readonly<Partial<Data>>, Session<Data>>;
  /** Changes the fields given and keeps the rest. Undefined removes a field. */
  set(fields: Partial<Data>): Program<void, Session<Data>>;
  /** As `set`, for fields that depend on the data. It is called again if another request saves first. */
  modify(change: (data: Readonly<Partial<Data>>) => Partial<Data>): Program<void, Session<Data>>;
  /** Ends the session, and starts one with a new id that holds only `data`. */
  login(data: Partial<Data>): Program<void, Session<Data>>;
  /**
   * Ends the session, for every copy of its cookie. A user's sessions cannot be listed. To end them
   * all, keep a counter in the account, copy it into the session at login, and have `identify`
   * refuse a copy that differs.
   */
  logout(): Program<void, Session<Data>>;
  /**
   * Keeps a message until `takeFlashes`, typically across a redirect. The latest 20 are kept. Call
   * it after `login` or `logout`, which drop earlier messages.
   */
  flash(message: string): Program<void, Session<Data>>;
  /**
   * Yields the waiting messages, oldest first, and removes them. HEAD and prefetches leave them.
   * htmx 4's `hx-preload` does not mark its requests as prefetches, so those use them up.
   */
  takeFlashes(): Program<readonly string[], Session<Data>>;
}

type Fields = Readonly<Record<string, unknown>>;

export interface Contents {
  readonly data: Fields;
  readonly flashes: readonly string[];
}

const EMPTY: Contents = Object.freeze({ data: Object.freeze({}), flashes: Object.freeze([]) });
const MOST_FLASHES = 20;

/** Kept as a function, to be applied again to what a concurrent request has saved. */
export type Change = (contents: Contents) => Contents;

/** One request's view of its session, which answers the operations of `Session`. */
export class Visit {
  changes: Change[] = [];
  /** A logout is never rolled back. */
  loggedOut = false;
  /** How often it has been read or changed. */
  uses = 0;
  replied = false;
  /** What the store held just before the part of a streamed reply that is about to go. */
  latest: Contents | undefined = undefined;
  readonly #context: Context;
  readonly #loaded: Contents;
  readonly #key: string | undefined;
  #logins: readonly Change[] | undefined;
  #contents: Contents | undefined;

  constructor(context: Context, loaded: Contents = EMPTY, key?: string) {
    this.#context = context;
    this.#loaded = this.#contents = loaded;
    this.#key = key;
  }

  get contents(): Contents {
    return this.#contents ??= applied(this.changes, this.#loaded);
  }

  /** The store's key of the session, while that lasts. To ask counts as reading it. */
  get key(): string | undefined {
    this.read();
    return this.loggedIn || this.loggedOut ? undefined : this.#key;
  }

  get loggedIn(): boolean {
    return this.#logins?.some((login) => this.changes.includes(login)) ?? false;
  }

  read(): Contents {
    this.uses++;
    return this.contents;
  }

  get(): Fields {
    return this.read().data;
  }

  set(fields: Fields): Program<void> {
    return this.modify(() => fields);
  }

  modify(change: (data: Fields) => Fields): Program<void> {
    return this.#change(merge(change));
  }

  flash(message: string): Program<void> {
    return this.#change(({ data, flashes }) => ({
      data,
      flashes: [...flashes, message].slice(-MOST_FLASHES),
    }));
  }

  takeFlashes(): readonly string[] | Program<readonly string[]> {
    const taken = this.read().flashes;
    if (taken.length === 0 || this.#context.method === "HEAD") return taken;
    // They stay for the next page, and would be seen twice if this one were shown too.
    if (isPrefetch(this.#context.headers)) return [];
    const removed = this.#change(withoutFlashes(taken));
    return seq().do(() => removed).return(() => taken);
  }

  login(data: Fields): Program<void> {
    const login = () => merge(() => data)(EMPTY);
    this.#logins = [...this.#logins ?? [], login];
    return this.#change(login);
  }

  logout(): Program<void> {
    return tentatively(() => {
      this.#apply(() => EMPTY);
      this.loggedOut = true;
    });
  }

  /** If the part of the request that makes a change fails, what runs after that does not see it. */
  #change(change: Change): Program<void> {
    return tentatively(() => this.#apply(change), () => {
      this.changes = this.changes.filter((each) => each !== change);
      this.#contents = undefined;
    });
  }

  #apply(change: Change): void {
    if (this.replied) throw new Error("Cannot change the session: the reply has been sent");
    this.#contents = change(this.read());
    this.changes.push(change);
  }
}

export function applied(changes: readonly Change[], contents: Contents): Contents {
  return changes.reduce((sofar, change) => change(sofar), contents);
}

function merge(change: (data: Fields) => Fields): Change {
  return ({ data, flashes }) => {
    const fields = Object.entries({ ...data, ...change(data) });
    return { data: Object.fromEntries(fields.filter(([_, v]) => v !== undefined)), flashes };
  };
}

/** Removes one of each message, and leaves those that a concurrent request has added. */
function withoutFlashes(taken: readonly string[]): Change {
  return ({ data, flashes }) => ({
    data,
    flashes: taken.reduce(
      (left, message) => left.filter((_, index) => index !== left.indexOf(message)),
      flashes,
    ),
  });
}

const LOCAL = { kind: "local" } as const;

const described = defineInterface("Session", {
  get: op<() => Fields>(LOCAL),
  set: op<(fields: Fields) => void>(LOCAL),
  modify: op<(change: (data: Fields) => Fields) => void>(LOCAL),
  login: op<(data: Fields) => void>(LOCAL),
  logout: op<() => void>(LOCAL),
  flash: op<(message: string) => void>(LOCAL),
  takeFlashes: op<() => readonly string[]>(LOCAL),
});

/** How browsers, old and new, and htmx 2's preload extension say that nobody may see the reply. */
function isPrefetch(headers: Headers): boolean {
  return headers.has("hx-preloaded") ||
    ["sec-purpose", "purpose", "x-purpose", "x-moz"]
      .some((name) => /prefetch|preview/i.test(headers.get(name) ?? ""));
}

/** The visit of each request that is inside `session`. */
export const visits = new PerRequest<Visit>();

export function visitHandler(visit: Visit): Handler<Capability<"Session">> {
  return described.handlerWith({ pure: true, setup: () => undefined, operations: () => visit });
}

/**
 * Declares what an app's sessions hold, which must be JSON data, and gives the operations on it. A
 * route that uses them compiles only inside `session()`. In a function's type, that need is `typeof
 * Session.spec`.
 *
 * ```ts
 * import { defineSession } from "@typelang/core/middleware";
 *
 * const Session = defineSession<{ userId: string; cart: readonly string[] }>();
 * const addToCart = (item: string) => Session.modify(({ cart = [] }) => ({ cart: [...cart, item] }));
 * ```
 */
export function defineSession<Data extends object>(): SessionOperations<Data> {
  return { ...described.op, spec: described.spec } as unknown as SessionOperations<Data>;
}
