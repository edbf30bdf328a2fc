/** Streams that read their sources in fibers of their own, which end before the consumer does. */
import { abortReason } from "../abort_reason.ts";
import { Async } from "../effects/async.ts";
import { Bell } from "../kernel/bell.ts";
import type { Fiber } from "../kernel/fiber.ts";
import { chain, control, type Halt, isHalt, type Untyped } from "../kernel/instruction.ts";
import { addFinalizer } from "../kernel/scope.ts";
import { par } from "../par.ts";
import { type Box, drain, source } from "./pull.ts";

/** A step that touches what a consumer shares with its producers. */
const shared = (action: () => unknown) => control((fiber) => fiber.inTurn(action));

const unwanted = abortReason("The stream's consumer has finished");

/** Runs `programs` beside `parent` until they end, one halts, or the parent's scope closes. */
class Producers {
  readonly bell = new Bell();
  ended = false;
  private halted: Halt | undefined;

  constructor(parent: Fiber, programs: Untyped[]) {
    const child = parent.fork((outcome) => {
      this.ended = true;
      if (isHalt(outcome)) this.halted = outcome;
      this.bell.ring();
    });
    // The parent may have slow cleanup to do before it reaches the finalizer below.
    const { signal } = parent.context();
    const cancel = () => child.cancel(signal.reason ?? unwanted());
    signal.addEventListener("abort", cancel);
    addFinalizer(parent, () => {
      signal.removeEventListener("abort", cancel);
      cancel();
      return chain(
        this.bell.until(() => this.ended),
        () => this.halted?.a.tag === "Defect" ? this.halted : undefined,
      );
    });
    child.resume(par.all(programs));
  }

  /** The end of the stream, or the halt that stopped it, handed over once. */
  outcome(): unknown {
    const { halted } = this;
    this.halted = undefined;
    return halted;
  }
}

export function merge(streams: readonly unknown[]): never {
  const sources = [...streams];
  return source((fiber) => {
    const offers = new Set<{ box: Box; bell: Bell }>();
    let taken: { box: Box; bell: Bell } | undefined;
    const offerEach = (stream: unknown) =>
      drain(stream, (box) =>
        shared(() => {
          const offer = { box, bell: new Bell() };
          offers.add(offer);
          producers.bell.ring();
          return offer.bell.until(() => !offers.has(offer));
        }));
    const producers: Producers = new Producers(fiber, sources.map(offerEach));
    const take = () => {
      if (producers.ended) return producers.outcome();
      [taken] = offers;
      return taken.box;
    };
    return control(() => {
      // A source goes on only now, so what it holds stays open while its element is in use.
      if (taken !== undefined && offers.delete(taken)) taken.bell.ring();
      return chain(
        producers.bell.until(() => offers.size > 0 || producers.ended),
        () => shared(take),
      );
    });
  });
}

export function debounce(ms: number): (stream: unknown) => never {
  const quiet = Async.sleep(ms);
  return (stream) =>
    source((fiber) => {
      let latest: Box | undefined;
      const producers: Producers = new Producers(fiber, [drain(stream, (box) =>
        shared(() => {
          latest = box;
          producers.bell.ring();
        }))]);
      const pull: Untyped = shared(() => {
        const seen = latest;
        const change = producers.bell.until(() => latest !== seen || producers.ended);
        return chain(seen === undefined ? change : par.race([change, quiet]), () =>
          shared(() => {
            if (latest !== seen) return pull;
            latest = undefined;
            return seen ?? producers.outcome();
          }));
      });
      return pull;
    });
}
