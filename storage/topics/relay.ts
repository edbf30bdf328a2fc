/**
 * Topics between processes. Each process has one connection and hears every message of the app, so
 * subscribing costs the server nothing. A message is a JSON array: 1, the channel and the text. A
 * notice between processes is one for the channel "", to which nobody can subscribe.
 */
import { chain, control, inNoTime } from "../../runtime/kernel.ts";
import { err, type Handler, type Result } from "../../runtime/mod.ts";
import { parseJson } from "../../runtime/support.ts";
import { remoteCalls, type RemoteOptions } from "../store/remote.ts";
import { Announcer, Expectations, type Notice } from "./announcements.ts";
import { whenDecided } from "./commit.ts";
import { Hub, type HubOptions, topicsHandler } from "./hub.ts";

/** @internal */
export interface RelayOptions extends RemoteOptions, HubOptions {}

/** A connection that is listening. */
export interface Line {
  send(message: string, signal: AbortSignal): Promise<unknown>;
  ping(): Promise<unknown>;
  /** Rejects if the line can send, but would hear nothing. */
  checkHearing?(): Promise<unknown>;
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
  options: RelayOptions,
  dial: Dial,
): Handler<never, never, never> & Disposable {
  const { prefix, attempt, program } = remoteCalls(name, options);
  const hub = new Hub(options);
  const expectations = new Expectations(hub);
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
    if (hub.size > 0) later(redialMs, () => hub.size > 0 && attempt(over(hearing)));
    redialMs = Math.min(redialMs * 2, LONGEST_REDIAL_MS);
  };

  const hearing = (line: Line) => line.checkHearing?.();
  const ping = (line: Line) => Promise.all([line.ping(), hub.size > 0 && hearing(line)]);

  const heard = (message: string) => {
    const [version, channel, text] = parse(message);
    if (version !== 1 || typeof text !== "string") hub.interrupted()();
    else if (channel === "") expectations.hear(parse(text) as unknown as Notice);
    else hub.deliver(channel as string, text);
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
        later(PING_MS, () => expect(line.then(ping)));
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

  const sending = (channel: string, text: string) =>
    over(async (line, late) => {
      await line.send(JSON.stringify([1, channel, text]), late);
    });

  let noticesArrive = true;
  const notify = async (notice: Notice) => {
    const result = await attempt(sending("", JSON.stringify(notice)));
    return noticesArrive = (result as Result<void, unknown>).tag === "Ok";
  };
  const announcer = new Announcer(notify);

  const handler = topicsHandler(hub, {
    publish: (channel, text) =>
      chain(program(sending(channel, text)), (result: Result<void, unknown>) => {
        if (result.tag === "Err") announcer.failed(channel);
        return result;
      }),
    announce: (channel) =>
      control(() => {
        const id = announcer.begin(channel);
        return chain(whenDecided((result) => announcer.end(id, result)), () => {
          const sent = notify(["coming", id, channel]).then(() => {});
          // An outage does not fail the transaction, nor keep it waiting once it is known.
          return noticesArrive
            ? control((fiber) =>
              fiber.defer("prepared", inNoTime(control((fiber) => fiber.await(sent))))
            )
            : undefined;
        });
      }),
    subscribe: (channel, capacity) =>
      control(() => {
        const id = hub.subscribe(channel, capacity);
        return chain(
          program(over(async (line) => {
            await hearing(line);
            return id;
          })),
          (result: Result<number, unknown>) => {
            if (result.tag === "Ok") return result;
            hub.unsubscribe(id);
            return err({ ...result.error as object, uncertain: false });
          },
        );
      }),
  });
  // Copies of an app share a handler, so it dials again if the others still have subscribers.
  const close = () => {
    announcer.close();
    expectations.close();
    hangUp();
  };
  return { ...handler, [Symbol.dispose]: close };
}

function parse(message: string): unknown[] {
  const parsed = parseJson(message);
  return Array.isArray(parsed) ? parsed : [];
}
