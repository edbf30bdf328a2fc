/** Random bodies, cut off at a random point and resumed after a random deploy. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { Async, Exception, gen, par, type Program } from "@typelang/core";
import { Jobs, type Run, workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { Sql } from "@typelang/core/sql";
import { eventually } from "../../../support/wire.ts";
import { type Backing, serving, WAIT } from "./contract.ts";

/**
 * `each` is a `par.all` over a list, whose branches differ in nothing that a journal could hold. The
 * branches of `twins` each begin with a step of their own, and end with one of the same name.
 */
type Shape = "step" | "transaction" | "list" | "all" | "record" | "twins" | Repeat | "deadline";
type Repeat = "loop" | "map" | "each";

interface Node {
  readonly shape: Shape;
  /** The name of a step, or a branch's key. */
  readonly name: string;
  children: Node[];
  items: string[];
}

const SEED = 27;
const RUNS = 240;
const SHAPES = ["list", "list", "all", "record", "twins", "loop", "map", "map", "each", "deadline"];
const CHANGES = ["none", "add", "drop", "add and drop", "wrap", "unwrap", "reorder"] as const;

let state = SEED;
function below(limit: number): number {
  state = state * 48_271 % 2_147_483_647;
  return state % limit;
}
const pick = <T>(list: readonly T[]): T | undefined => list[below(list.length || 1)];

let names = 0;
function node(shape: Shape, children: Node[] = []): Node {
  return { shape, name: `n${names++}`, children, items: ["a", "b", "c"].slice(below(2)) };
}

function grow(depth: number): Node {
  if (depth === 0 || below(5) === 0) return node(below(4) === 0 ? "transaction" : "step");
  const children = Array.from({ length: 2 + below(2) }, () => grow(depth - 1 - below(depth)));
  const shape = pick(SHAPES) as Shape;
  const isPar = ["all", "record", "twins"].includes(shape);
  return node(shape, isPar ? children.map((child) => node("list", [child])) : children);
}

const nodesOf = (tree: Node): Node[] => [tree, ...tree.children.flatMap(nodesOf)];

function change(tree: Node, how: string): void {
  const among = (...shapes: Shape[]) =>
    pick(nodesOf(tree).filter((it) => shapes.includes(it.shape)));
  const { children } = among("list", "loop", "map", "each", "deadline")!;
  const at = below(children.length || 1);
  if (how === "add") children.splice(at, 0, grow(below(2)));
  else if (how === "drop") children.splice(at, 1);
  else if (how === "wrap") {
    const branches = [node("list", children.splice(at, 1 + below(2))), node("step")];
    children.splice(
      at,
      0,
      node(pick(["all", "record"] as const)!, below(2) ? branches : branches.reverse()),
    );
  } else if (how === "unwrap") Object.assign(among("all", "record") ?? {}, { shape: "list" });
  else if (how === "reorder") {
    const target = among("all", "record", "twins", "map");
    const order = target?.shape === "map" ? target.items : target?.children ?? [];
    order.push(...order.splice(0, 1) as never[]);
  } else if (how === "add and drop") { for (const each of ["add", "drop"]) change(tree, each); }
}

/** What has happened to the steps of one run. Each is known by its name and its items. */
class Books {
  readonly keys = new Map<string, string>();
  readonly received = new Set<string>();
  readonly faults: string[] = [];
  calls = 0;
  /** The first version hangs in each step after this many. */
  cutAt = 1 + below(12);

  work(step: string, key: string): Program<string, Async> {
    if (this.received.has(step)) this.faults.push(`${step} was repeated`);
    const others = [...this.keys].filter(([other, its]) => (other === step) !== (its === key));
    if (others.length > 0) this.faults.push(`${step} got ${key}, after ${others}`);
    this.keys.set(step, key);
    const ms = ++this.calls > this.cutAt ? Infinity : below(3);
    return gen(function* () {
      yield* Async.sleep(ms);
      return step;
    });
  }
}

const inOrder = (programs: Program<unknown, unknown>[]) =>
  gen(function* () {
    for (const program of programs) yield* program;
  });

function perform(tree: Node, run: Run, books: Books, items: string): Program<unknown, unknown> {
  const step = (name: string, whose: string) =>
    gen(function* () {
      const got = tree.shape === "transaction"
        ? yield* run.transaction(name, () => whose)
        : yield* run.step(name, ({ key }) => books.work(whose, key));
      if (got !== whose) books.faults.push(`${whose} got the result of ${got}`);
      books.received.add(whose);
    });
  const parts = (item = "") => tree.children.map((each) => perform(each, run, books, items + item));
  const forItem = (item: string) => inOrder(parts(`/${item}`));
  switch (tree.shape) {
    case "step":
    case "transaction":
      return step(tree.name, tree.name + items);
    case "list":
      return inOrder(parts());
    case "all":
      return par.all(parts());
    case "record":
      return par.all(Object.fromEntries(parts().map((part, at) => [tree.children[at].name, part])));
    case "twins":
      return par.all(
        parts().map((part, at) => {
          const { name } = tree.children[at];
          return inOrder([step(name, name + items), part, step(tree.name, `${name} last${items}`)]);
        }),
      );
    case "loop":
      return inOrder(tree.items.map(forItem));
    case "map":
      return par.map(tree.items, forItem, { concurrency: 2 });
    case "each":
      return par.all(tree.items.map(forItem));
    case "deadline":
      return par.race([inOrder(parts()), run.sleep(tree.name, 600_000)]);
  }
}

Deno.test("no deploy repeats a finished step, or gives one's result or key to another", async () => {
  const cases = Array.from({ length: RUNS }, (_, at) => ({
    tree: node("list", [grow(3), grow(2)]),
    how: CHANGES[at % CHANGES.length],
    books: new Books(),
    settled: false,
  }));
  const flow = workflow("random", { input: Schema.Number, concurrency: RUNS }, function* (at, run) {
    yield* perform(cases[at].tree, run, cases[at].books, "") as Program<void>;
    cases[at].settled = true;
    yield* run.sleep("end", 0);
  });
  const folder = await Deno.makeTempDir();
  await using _ = { [Symbol.asyncDispose]: () => Deno.remove(folder, { recursive: true }) };
  const backing: Backing = () => [Sql.sqlite(`${folder}/app.db`), Jobs.sqlite()];
  let ids: string[];
  {
    await using app = await serving(backing, flow);
    ids = await app.run(Sql.transaction(par.map(cases.keys(), (at) => flow.start(at))));
    await eventually(
      () => cases.every(({ books, settled }) => settled || books.calls > books.cutAt),
      60_000,
    );
  }
  for (const { tree, how, books } of cases) {
    change(tree, how);
    books.cutAt = Infinity;
  }
  await using app = await serving(backing, flow);
  let stuck = 0;
  for (const [at, { tree, how, books }] of cases.entries()) {
    const state = await app.run(flow.state(ids[at], WAIT));
    const story = `run ${at} of the seed ${SEED}, after "${how}": ${JSON.stringify(state)}`;
    deepEqual(books.faults, [], `${story}: ${books.faults}`);
    const has = (...shapes: Shape[]) => nodesOf(tree).some(({ shape }) => shapes.includes(shape));
    const isUnclear = /wrap|reorder/.test(how) && has("each", "twins");
    if (state.tag === "Stuck" && isUnclear) {
      match(state.reason, /^Cannot tell which saved result belongs to the step "n\d+"/, story);
      stuck++;
    } else equal(state.tag, "Done", story);
  }
  ok(stuck < RUNS / 10, `${stuck} runs are stuck`);
});

const signals = { go: Schema.String, end: Schema.String };
type Version = (run: Run<{ go: string; end: string }>) => unknown;

/** A run of `first` that has gone as far as it can, and a way to go on with other versions. */
async function started(first: Version, early?: string) {
  let body = first;
  const flow = workflow("deployed", { signals }, (_, run) => body(run));
  const app = await serving(() => [Sql.sqlite(":memory:"), Jobs.manual()], flow);
  const id = await app.run(flow.start());
  const after = async (ask: Program<unknown, unknown>, version = body) => {
    body = version;
    await app.run(ask);
    await app.run(Jobs.runDue());
    return await app.run(flow.state(id));
  };
  if (early !== undefined) await app.run(flow.signal(id, "go", early));
  await app.run(Jobs.runDue());
  return {
    end: (version?: Version) => after(flow.signal(id, "end", ""), version),
    ...app,
    signal: (value: string, version?: Version) => after(flow.signal(id, "go", value), version),
    cancel: (version?: Version) => after(flow.cancel(id), version),
    retry: (version: Version) => after(flow.retry(id), version),
  };
}

Deno.test("a deploy that moves branches with one step name, or changes an item, can be taken back", async () => {
  const branch = (run: Run, name: string) =>
    gen(function* () {
      const shared = yield* run.step("shared", () => name);
      return [shared, yield* run.step(name, () => name)];
    });
  const version = (names: string[], item: string): Version =>
    function* (run) {
      const pairs = yield* par.all(names.map((name) => branch(run, name)));
      const items = yield* par.map(
        [`${item}1`, `${item}2`],
        (item) => run.step("item", () => item),
      );
      yield* run.waitFor("go");
      return [...pairs, items];
    };
  const first = version(["a", "b"], "x");
  await using run = await started(first);
  const reason = (state: { tag: string; reason?: string }) => state.reason ?? state.tag;
  match(reason(await run.signal("", version(["b", "a"], "x"))), /"shared".*branches of a par/);
  match(reason(await run.retry(version(["a", "b"], "y"))), /"item".*items of the par.map/);
  deepEqual(await run.retry(first), { tag: "Done", value: [["a", "a"], ["b", "b"], ["x1", "x2"]] });
});

Deno.test("after a deploy, each branch keeps its signal and a race keeps its winner", async () => {
  const version = (added: boolean): Version =>
    function* (run) {
      const got = yield* par.map(["a", "b"], function* (item) {
        if (added && item === "a") yield* run.step("added", () => {});
        return yield* run.waitFor("go");
      });
      const winner = yield* par.race([
        function* () {
          yield* run.step("quick", () => {});
          if (added) yield* run.step("added too", () => Async.sleep(20));
          return "quick";
        },
        function* () {
          yield* run.step("slow", () => Async.sleep(10));
          return "slow";
        },
      ]);
      return [...got, winner, yield* run.waitFor("go")];
    };
  await using run = await started(version(false));
  for (const value of ["for a", "for b"]) await run.signal(value);
  const value = ["for a", "for b", "quick", "last"];
  deepEqual(await run.signal("last", version(true)), { tag: "Done", value });
});

Deno.test("a race in a loop never gets the result of an earlier round's loser", async () => {
  const version = (added: boolean): Version =>
    function* (run) {
      const rounds = [];
      for (const round of [1, 2]) {
        const slow = function* () {
          if (added) yield* run.step("added", () => {});
          const got = yield* run.step("round", () => round);
          yield* run.sleep("rest", round === 1 ? 600_000 : 0);
          return got;
        };
        rounds.push(yield* par.race([slow, run.waitFor("go")]));
      }
      return [rounds, yield* run.waitFor("go")];
    };
  await using run = await started(version(false));
  await run.signal("first");
  match(JSON.stringify(await run.signal("last", version(true))), /a branch that was cancelled/);
  deepEqual(await run.retry(version(false)), { tag: "Done", value: [["first", 2], "last"] });
});

Deno.test("a run that lacks a dropped step's undo is stuck, until the step is put back", async () => {
  for (const how of ["signal", "cancel"] as const) {
    const undone: string[] = [];
    const version = (names: string[]): Version =>
      function* (run) {
        for (const name of names) {
          yield* run.step(name, () => name, { undo: (value) => void undone.push(value!) });
        }
        yield* run.waitFor("go");
        yield* Exception.fail({ tag: "SoldOut" });
      };
    const [whole, less] = [version(["hold", "charge", "mail"]), version(["hold", "mail"])];
    await using run = await started(whole);
    const state = await (how === "signal" ? run.signal("", less) : run.cancel(less));
    match(state.tag === "Stuck" ? state.reason : state.tag, /step "charge".*does not get to it/);
    deepEqual(undone, ["mail", "hold"]);
    equal((await run.retry(whole)).tag, how === "signal" ? "Failed" : "Cancelled");
    deepEqual(undone, ["mail", "hold", "charge"]);
  }
});

/** Steps with names of their own, in any arrangement. A race is only run against the clock. */
function arrange(steps: Program<unknown, unknown>[], run: Run): Program<unknown, unknown> {
  if (steps.length === 1) return steps[0];
  const cut = 1 + below(steps.length - 1);
  const parts = [steps.slice(0, cut), steps.slice(cut)].map((part) => arrange(part, run));
  const [name, how] = [`n${names++}`, below(5)];
  if (how === 0) return par.all(parts);
  if (how === 1) return par.all({ left: parts[0], right: parts[1] });
  if (how === 2) return par.map([0, 1].map((at) => ({ name, at })), ({ at }) => parts[at]);
  return how === 3 ? inOrder(parts) : par.race([inOrder(parts), run.sleep(name, 600_000)]);
}

function shuffled<T>(list: readonly T[]): T[] {
  const left = [...list];
  return list.map(() => left.splice(below(left.length), 1)[0]);
}

/** A body whose random choices are the same in every replay. */
function fixed(version: Version): Version {
  const [seed, named] = [below(2 ** 30) + 1, names += 100];
  return (run) => {
    const before = [state, names];
    [state, names] = [seed, named - 100];
    const program = version(run);
    [state, names] = before;
    return program;
  };
}

/** What steps have done and undone, and the steps that do it. */
function ledger() {
  const [done, undone]: string[][] = [[], []];
  const step = (run: Run, name: string) =>
    gen(function* () {
      const got = yield* run.step(name, () => {
        done.push(name);
        return name;
      }, { undo: (value) => void undone.push(value === name ? name : `${name} with ${value}`) });
      if (got !== undefined) equal(got, name);
      return name;
    });
  return { done, undone, step };
}

const OLD = ["a", "b", "c", "d", "e"];

Deno.test("a name that is used once finds its step in any arrangement", async () => {
  for (let round = 0; round < 40; round++) {
    const { done, undone, step } = ledger();
    const version = (names: string[]) =>
      fixed((run) => {
        const steps: Program<unknown, unknown>[] = shuffled(names).map((name) => step(run, name));
        if (names !== OLD) steps.splice(below(steps.length), 0, run.waitFor("end"));
        return inOrder([arrange(steps, run), run.waitFor("go")]);
      });
    await using run = await started(version(OLD));
    await run.signal("", version([...OLD, "new", "newer"]));
    const state = await run.end();
    const expected = ["Done", [...OLD, "new", "newer"], []];
    deepEqual(
      [state.tag, done.sort(), undone],
      expected,
      `round ${round}: ${JSON.stringify(state)}`,
    );
  }
});

Deno.test("a decided race keeps its winner, whatever branches a deploy adds or moves", async () => {
  for (let round = 0; round < 30; round++) {
    const { done, step } = ledger();
    const version = (added: boolean) =>
      fixed((run) => {
        const more = [step(run, "ups"), step(run, "post"), run.waitFor("go")];
        const branches: Program<unknown, unknown>[] = [
          step(run, "dhl"),
          run.sleep("late", 600_000),
        ];
        if (added) branches.splice(1, below(2), ...shuffled(more).slice(below(3)));
        const race = par.race(shuffled(branches));
        return gen(function* () {
          const winner = yield* race;
          yield* run.waitFor("end");
          return winner;
        });
      });
    await using run = await started(version(false), "early");
    deepEqual([await run.end(version(true)), done], [{ tag: "Done", value: "dhl" }, ["dhl"]]);
  }
});

Deno.test("whatever a deploy puts in the way, a run that stops begins nothing and undoes all it can", async () => {
  const no = Exception.fail({ tag: "No" });
  for (let round = 0; round < 60; round++) {
    const { done, undone, step } = ledger();
    const cancels = round % 2 === 0;
    const dropped = round % 3 === 0 ? pick(OLD) : undefined;
    const refusals = (run: Run<{ end: string }>) => [
      run.step("check", () => no),
      run.waitFor("end", { timeoutMs: 0 }),
      gen(function* () {
        if ((yield* run.step("score", () => 9)) > 5) yield* no;
      }),
    ];
    const hurdles = (run: Run<{ end: string }>) =>
      cancels
        ? [step(run, "new"), run.sleep("a day", 86_400_000), run.waitFor("end")]
        : [pick(refusals(run))!];
    const version = (deployed: boolean) =>
      fixed((run) => {
        const kept = OLD.filter((name) => !deployed || name !== dropped);
        const steps = [...kept.map((name) => step(run, name)), ...deployed ? hurdles(run) : []];
        return inOrder([arrange(shuffled(steps), run), run.waitFor("go")]);
      });
    await using run = await started(version(false));
    const newestFirst = done.toReversed().filter((name) => name !== dropped);
    const state = await (cancels ? run.cancel(version(true)) : run.signal("", version(true)));
    const tag = dropped ? "Stuck" : cancels ? "Cancelled" : "Failed";
    const story = `round ${round}: ${JSON.stringify(state)}`;
    deepEqual([state.tag, done.sort(), undone], [tag, OLD, newestFirst], story);
    if (state.tag === "Stuck") match(state.reason, RegExp(`^Cannot undo the step "${dropped}":`));
  }
});

Deno.test("a run that ends with work that it can no longer undo says so", async () => {
  const { step } = ledger();
  const first: Version = (run) => inOrder([step(run, "charge"), run.waitFor("go")]);
  const renamed: Version = (run) => inOrder([step(run, "pay"), run.waitFor("go")]);
  const bare: Version = (run) =>
    inOrder([run.step("charge", () => {}), Exception.fail({ tag: "No" })]);
  for (
    const [version, tag, count] of [[first, "Done", 0], [renamed, "Done", 1], [
      bare,
      "Failed",
      1,
    ]] as const
  ) {
    await using run = await started(first);
    equal((await run.signal("", version)).tag, tag);
    equal(run.logs.filter((line) => line.includes('the step "charge" stands')).length, count);
  }
});

Deno.test("repeats keep their results when a branch is put in front, or an item is swapped", async () => {
  const version = (deployed: boolean): Version =>
    function* (run) {
      const mail = (to: string) =>
        gen(function* () {
          return [
            yield* run.step("render", () => to + deployed),
            yield* run.step("send", () => to),
          ];
        });
      const audit = deployed ? [run.step("audit", () => [])] : [];
      const mails = yield* par.all([...audit, mail("buyer"), mail("seller")]);
      const ways = [deployed ? "push" : "sms", "mail"];
      const notes = yield* par.map(ways, (way) => run.step("notify", () => way + deployed));
      yield* run.waitFor("go");
      return [...mails.flat(), ...notes];
    };
  await using run = await started(version(false));
  const value = ["buyerfalse", "buyer", "sellerfalse", "seller", "pushtrue", "mailfalse"];
  deepEqual(await run.signal("", version(true)), { tag: "Done", value });
});
