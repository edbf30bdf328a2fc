/**
 * Topics between processes. Each process has one connection and hears every message of the app, so
 * subscribing costs the server nothing. A message is a JSON array: 1, the channel and the text.
 */
import { chain, control } from "../../runtime/kernel.ts";
import type { Handler, Result } from "../../runtime/mod.ts";
import { remoteCalls, type RemoteOptions } from "../store/remote.ts";
import { Hub, topicsHandler } from "./hub.ts";

/** A connection that is listening. */
export interface Line {
  send(message: string, signal: AbortSignal): Promise<unknown>;
  ping(): Promise<unknown>;
}

/** Opens a line, which must close when `closed` aborts, even if it is not open yet. */
export type Dial = (listener: {
  readonly channel: string;
  readonly closed: AbortSignal;
  heard(message: string): void;
  lost(): void;
}) => Promise<Line>;

/** A connection can die without a word, so it is tried this often, and has this long to answer. */
const [PING_MS, ANSWER_MS] = [10_000, 10_000];
const [FIRST_REDIAL_MS, LONGEST_REDIAL_MS] = [50, 2_000];

export function relay(
  name: string,
  options: RemoteOptions,
  dial: Dial,
): Handler<never, never, never> & Disposable {
  const { prefix, attempt, program } = remoteCalls(name, options);
  const hub = new Hub();
  let current: { readonly line: Promise<Line>; readonly closer: AbortController } | undefined;
  let tellMissed: (() => void) | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let redialMs = FIRST_REDIAL_MS;

  const later = (ms: number, action: () => unknown) => {
    clearTimeout(timer);
    Deno.unrefTimer(timer = setTimeout(action, ms));
  };
  const hangUp = () => {
    const closer = current?.closer;
    current = undefined;
    closer?.abort();
    tellMissed = hub.interrupted();
    clearTimeout(timer);
    if (hub.size > 0) later(redialMs, () => hub.size > 0 && attempt(over(() => {})));
    redialMs = Math.min(redialMs * 2, LONGEST_REDIAL_MS);
  };

  const heard = (message: string) => {
    const [version, channel, text] = parse(message);
    if (version === 1 && typeof text === "string") hub.deliver(channel as string, text);
    else hub.interrupted()();
  };
  const open = () => {
    const closer = new AbortController();
    const lost = () => closer.signal.aborted || hangUp();
    const line = dial({ channel: `${prefix}:topics`, closed: closer.signal, heard, lost });
    const expect = (answer: Promise<unknown>) => {
      later(ANSWER_MS, lost);
      answer.then(() => {
        if (closer.signal.aborted) return;
        redialMs = FIRST_REDIAL_MS;
        tellMissed = void tellMissed?.();
        later(PING_MS, () => expect(line.then((open) => open.ping())));
      }, lost);
    };
    expect(line);
    return { line, closer };
  };

  /** Work on the line, which is opened if need be. Work that is late does not give the line up. */
  const over = (use: (line: Line, late: AbortSignal) => unknown) => async (late: AbortSignal) => {
    const line = await (current ??= open()).line;
    late.throwIfAborted();
    return await use(line, late);
  };

  const handler = topicsHandler(hub, {
    publish: (channel, text) =>
      program(over(async (line, late) => {
        await line.send(JSON.stringify([1, channel, text]), late);
      })),
    subscribe: (channel, capacity) =>
      control(() => {
        const id = hub.subscribe(channel, capacity);
        return chain(program(over(() => id)), (result: Result<number, unknown>) => {
          if (result.tag === "Err") hub.unsubscribe(id);
          return result;
        });
      }),
  });
  // Copies of an app share a handler, so it dials again if the others still have subscribers.
  return { ...handler, [Symbol.dispose]: hangUp };
}

function parse(message: string): unknown[] {
  try {
    return [...JSON.parse(message)];
  } catch {
    return [];
  }
}
