/** Random trees of every combinator, built into programs that keep a ledger of what they did. */
import * as fc from "fast-check";
import {
  Async,
  defer,
  ensuring,
  Exception,
  gen,
  par,
  pipe,
  type Program,
  provide,
  Random,
  Resource,
  type Seq,
  seq,
  Stream,
} from "@typelang/core";

const LEAVES = ["step", "sleep", "promise", "resource", "resource", "fail", "crash"] as const;
const WRAPPERS = ["timeout", "scoped", "provide", "ensuring", "catch", "finally"] as const;
const GROUPS = ["seq", "seq", "gen", "all", "map", "race", "merge"] as const;

export interface Tree {
  readonly kind: (typeof LEAVES | typeof WRAPPERS | typeof GROUPS)[number];
  /** A duration, and a choice among a kind's variants. */
  readonly n: number;
  readonly children: readonly Tree[];
}

const node = (kinds: readonly Tree["kind"][], children: fc.Arbitrary<Tree[]>) =>
  fc.record({ kind: fc.constantFrom(...kinds), n: fc.nat(5), children });

export function trees(depth: number): fc.Arbitrary<Tree> {
  const leaf = fc.oneof(
    { weight: 5, arbitrary: node(LEAVES.slice(0, -2), fc.constant([])) },
    { weight: 1, arbitrary: node(LEAVES.slice(-2), fc.constant([])) },
  );
  if (depth === 0) return leaf;
  const child = trees(depth - 1);
  return fc.oneof(
    { weight: 1, arbitrary: leaf },
    { weight: 2, arbitrary: node(WRAPPERS, fc.tuple(child)) },
    { weight: 3, arbitrary: node(GROUPS, fc.array(child, { minLength: 2, maxLength: 3 })) },
  );
}

type Any = Program<unknown, Async | Exception>;
type Chain = Seq<undefined, object, Async | Exception, []>;

/** The resources that one fiber holds in one scope, oldest first, and all that the scope holds. */
interface Place {
  readonly held: object[];
  readonly scope: Set<object>;
}

export class Ledger {
  readonly violations: string[] = [];
  /** Whatever has begun and must still end: resources and finalizers. */
  readonly unfinished = new Set<object>();
  readonly thrown: string[] = [];
  acquired = 0;
  cancelled = false;

  /** `onStep` is called from inside every step, finalizers' too. `later` settles promises. */
  constructor(
    private readonly onStep: () => void,
    private readonly later: (settle: (value?: unknown) => void) => void,
  ) {}

  program(tree: Tree): Any {
    return defer(() => this.build(tree, { held: [], scope: new Set() }));
  }

  private check(holds: boolean, violation: string): void {
    if (!holds) this.violations.push(violation);
  }

  private step(): void {
    this.check(!this.cancelled, "a step ran after cancellation");
    this.onStep();
  }

  private crash(): Any {
    this.thrown.push(`bug ${this.thrown.length}`);
    throw new Error(this.thrown.at(-1));
  }

  /** Cleanup that suspends, and strikes `token` off only at its very end. */
  private finish(token: object, ms: number, done = () => {}): Any {
    return seq().do(this.onStep).do(() => ms % 2 ? Async.sleep(ms) : undefined).return(() => {
      this.check(this.unfinished.delete(token), "something was finished twice");
      done();
    });
  }

  private resource(n: number, { held, scope }: Place): Any {
    const open = seq().do(this.onStep).do(() => n > 2 ? Async.sleep(n) : undefined).return(() => {
      const token = {};
      this.acquired++;
      held.push(token);
      [this.unfinished, scope].forEach((set) => set.add(token));
      return token;
    });
    return Resource.acquire(() => open, (token) =>
      this.finish(token, n, () => {
        this.check(held.pop() === token, "a resource was released out of order");
        scope.delete(token);
        if (n === 5) this.crash();
      }));
  }

  private scope(wrap: (inner: Any) => Any, child: Tree): Any {
    const place = { held: [], scope: new Set<object>() };
    return pipe(
      wrap(this.build(child, place)),
      ensuring(() => this.check(place.scope.size === 0, "a resource outlived its scope")),
    );
  }

  private branches(join: (branches: Any[]) => Any, children: readonly Tree[], { scope }: Place) {
    let running = 0;
    const branch = (child: Tree) =>
      defer(() => {
        const inner = this.build(child, { held: [], scope });
        return gen(function* () {
          running++;
          try {
            yield* inner;
          } finally {
            running--;
          }
        });
      });
    return pipe(
      join(children.map(branch)),
      ensuring(() => this.check(running === 0, "a branch outlived its parent")),
    );
  }

  private build(tree: Tree, place: Place): Any {
    return defer(() => (this.step(), this.shape(tree, place)));
  }

  private shape({ kind, n, children }: Tree, place: Place): Any {
    const built = children.map((child) => this.build(child, place));
    const forked = (join: (branches: Any[]) => Any) => this.branches(join, children, place);
    const { unfinished } = this;
    const token = {};
    const finish = this.finish(token, n);
    switch (kind) {
      case "step":
        return Async.now();
      case "sleep":
        return Async.sleep(n);
      case "promise":
        return Async.await(
          () => new Promise((yes, no) => this.later(n % 2 ? yes : no)),
          () => "rejected",
        );
      case "resource":
        return this.resource(n, place);
      case "fail":
        return Exception.fail("failed");
      case "crash":
        return this.crash();
      case "timeout":
        return forked(([inner]) => Async.timeout(n)(inner));
      case "scoped":
        return this.scope(Resource.scoped, children[0]);
      case "provide":
        return this.scope(provide(Random.seeded(n)), children[0]);
      case "catch":
        return Exception.catchAll(() => this.step())(built[0]);
      case "ensuring":
        return pipe(built[0], ensuring(() => (unfinished.add(token), finish)));
      case "finally":
        return gen(function* () {
          try {
            unfinished.add(token);
            yield* built[0];
          } finally {
            unfinished.delete(token);
          }
        });
      case "seq":
        return built.reduce((chain, next) => chain.do(() => next), seq() as Chain).value();
      case "gen":
        return gen(function* () {
          for (const next of built) yield* next;
        });
      case "all":
        return forked(par.all);
      case "map":
        return forked((all) => par.map(all, (each) => each, { concurrency: 1 + n % 2 }));
      case "race":
        return forked(par.race);
      case "merge":
        return forked((all) =>
          pipe(
            Stream.merge(all.map((each) => Stream.mapEffect(() => each)(Stream.fromIterable([0])))),
            n % 2 ? Stream.debounce(n) : (stream) => stream,
            Stream.take(n),
            Stream.runForEach(() => Async.sleep(1)),
          )
        );
    }
  }
}
