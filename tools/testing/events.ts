/** Reading an event stream: https://html.spec.whatwg.org/multipage/server-sent-events.html */

/**
 * One server-sent event, as a browser would get it.
 * @internal
 */
export interface ReceivedEvent {
  /** Undefined for an event with no name. */
  readonly name?: string;
  /** The id that came with this event, if one did. */
  readonly id?: string;
  /** Its lines of data, joined. */
  readonly data: string;
}

/**
 * An open event stream. Leaving a `for await` loop closes it, as `await using` does.
 * @internal
 */
export interface Events extends AsyncIterable<ReceivedEvent>, AsyncDisposable {
  /** Waits for the next event. It rejects if the stream ends first. */
  next(): Promise<ReceivedEvent>;
  /** Leaves, and waits for the app's cleanup. */
  close(): Promise<void>;
}

/** Resolves when the stream has begun, so that it misses nothing that the test does next. */
export async function readEvents(body: ReadableStream<Uint8Array>): Promise<Events> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let text = "";
  const more = async () => {
    const { done, value } = await reader.read();
    text += decoder.decode(value, { stream: true });
    return !done;
  };
  const take = async (): Promise<ReceivedEvent | undefined> => {
    for (;;) {
      const end = /(?:\r\n|\n|\r(?!\n)){2}/.exec(text);
      if (end === null) {
        if (await more()) continue;
        return undefined;
      }
      const event = parse(text.slice(0, end.index));
      text = text.slice(end.index + end[0].length);
      if (event !== undefined) return event;
    }
  };
  // A stream that has broken has already said why, to whoever read it.
  const close = async () => {
    const broken = await Promise.race([reader.closed.then(() => false, () => true), null]);
    if (!broken) await reader.cancel();
  };
  await more();
  return {
    next: async () =>
      await take() ?? Promise.reject(new Error("Cannot read the next event: the stream has ended")),
    close,
    [Symbol.asyncDispose]: close,
    async *[Symbol.asyncIterator]() {
      let event;
      try {
        while ((event = await take()) !== undefined) yield event;
      } finally {
        await close();
      }
    },
  };
}

function parse(block: string): ReceivedEvent | undefined {
  const data: string[] = [];
  const fields: { name?: string; id?: string } = {};
  for (const line of block.split(/\r\n?|\n/)) {
    const [, field, value] = /^([^:]*):? ?(.*)$/s.exec(line)!;
    if (field === "data") data.push(value);
    else if (field === "event") fields.name = value;
    else if (field === "id") fields.id = value;
  }
  return data.length === 0 ? undefined : { ...fields, data: data.join("\n") };
}
