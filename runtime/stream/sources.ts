/** Streams of what lies outside the run. Each wait is an `Async.read`, so it can be replayed. */
import { countInRange } from "../range.ts";
import { Async } from "../effects/async.ts";
import { chain, control, fail } from "../kernel/instruction.ts";
import { Resource } from "../resource.ts";
import { addFinalizer } from "../kernel/scope.ts";
import { type Box, Source, source } from "./pull.ts";
import { Queue } from "./queue.ts";

const boxed = ({ done, value }: IteratorResult<unknown>) => done ? undefined : { value };

export function fromIterable(items: Iterable<unknown>): never {
  return source((fiber) => {
    const iterator = items[Symbol.iterator]();
    addFinalizer(fiber, () => void iterator.return?.());
    return control(() => boxed(iterator.next()));
  });
}

/** A readable stream's own iterator would hold `return` back until a pending read had ended. */
function iterate(items: AsyncIterable<unknown>): AsyncIterator<unknown> {
  if (!(items instanceof ReadableStream)) return items[Symbol.asyncIterator]();
  const reader = items.getReader();
  return { next: () => reader.read(), return: () => reader.cancel() } as never;
}

export function fromAsyncIterable(
  items: AsyncIterable<unknown> | ((signal: AbortSignal) => AsyncIterable<unknown>),
  toError?: (cause: unknown) => never,
): never {
  return source((fiber) => {
    const stop = new AbortController();
    let iterator = typeof items === "function" ? undefined : iterate(items);
    let [reading, ended] = [false, false];
    addFinalizer(fiber, () => {
      stop.abort();
      if (ended) return;
      const closing = Promise.resolve(iterator?.return?.()).catch((error) => {
        if (error !== stop.signal.reason) fiber.scheduler.host.report(error);
      });
      // A generator stuck in an `await` returns only after it, which may be never.
      return reading ? undefined : control((fiber) => fiber.await(closing));
    });
    return Async.read(async () => {
      iterator ??= iterate((items as (signal: AbortSignal) => AsyncIterable<unknown>)(stop.signal));
      reading = true;
      const box = await iterator.next().then(boxed, (cause) => {
        ended = true;
        throw cause;
      });
      [reading, ended] = [false, box === undefined];
      return box;
    }, toError);
  });
}

const POLICIES = ["fail", "dropOldest", "dropNewest"];

export function fromCallback(
  subscribe: (emit: (value: unknown) => void, end: (error?: unknown) => void) => unknown,
  { capacity = 1024, overflow = "fail" } = {},
): never {
  countInRange("buffer a stream", "capacity", capacity, 1, Number.MAX_SAFE_INTEGER);
  if (!POLICIES.includes(overflow)) {
    const cause = `overflow must be one of ${POLICIES.join(", ")}, got ${overflow}`;
    throw new RangeError(`Cannot buffer a stream: ${cause}`);
  }
  const open = control(() => {
    const buffer = new Queue<Box>();
    /** What the consumer gets once the buffer is empty. */
    let last: (() => "full" | undefined) | undefined;
    let wake: (() => void) | undefined;
    const end = (error?: unknown) => {
      last ??= (): undefined => {
        if (error !== undefined) throw error;
      };
      wake?.();
    };
    const emit = (value: unknown) => {
      if (last !== undefined) return;
      if (buffer.size === capacity && overflow === "dropOldest") buffer.shift();
      if (buffer.size < capacity) buffer.push({ value });
      else if (overflow === "fail") last = () => "full";
      wake?.();
    };
    const next = Async.read(async () => {
      if (buffer.size === 0 && !last) await new Promise<void>((resolve) => wake = resolve);
      return buffer.shift() ?? last!();
    });
    const pull = chain(next, (box) => box === "full" ? fail({ tag: "Overflow", capacity }) : box);
    const subscription = Resource.acquire(() => subscribe(emit, end), (unsubscribe) => {
      end();
      const stopped = (unsubscribe as () => unknown)();
      return stopped instanceof Promise ? control((fiber) => fiber.await(stopped)) : stopped;
    });
    return chain(subscription, () => ({ pull }));
  });
  return new Source(open) as never;
}
