/** What a stream is made of: a program that opens it, and yields the program that pulls from it. */
import { chain, control, type Untyped } from "../kernel/instruction.ts";
import { scoped } from "../kernel/scope.ts";

/** A pull yields a box, or undefined at the end. Unboxed, an element that is a program would run. */
export interface Box {
  readonly value: unknown;
}

/** A stream as the kernel sees it. What `open` and the pulls acquire goes to the consumer's scope. */
export class Source {
  constructor(readonly open: unknown) {}
}

/** A stream whose pull is made by `open`, anew on every run. */
export function source(open: Parameters<typeof control>[0]): never {
  return new Source(control((fiber) => ({ pull: open(fiber, undefined) }))) as never;
}

/** Opens `stream`, and goes on with its pull. */
export function opened(stream: unknown, use: (pull: unknown) => unknown): Untyped {
  if (stream instanceof Source) return chain(stream.open, ({ pull }) => use(pull));
  throw new TypeError(`Cannot read a stream: got ${typeof stream}; make one with Stream.from…`);
}

/** A stream whose pull is made from that of `upstream`, anew on every run. */
export function through(upstream: unknown, wrap: (pull: unknown) => unknown): never {
  return new Source(opened(upstream, (pull) => ({ pull: wrap(pull) }))) as never;
}

/** Runs `step` on each element, and pulls the next only after it. The stream is then released. */
export function drain(stream: unknown, step: (box: Box) => unknown): Untyped {
  const all = opened(stream, (pull) => {
    const again = (): unknown => chain(pull, (box?: Box) => box && chain(step(box), again));
    return again();
  });
  return control(scoped, all);
}
