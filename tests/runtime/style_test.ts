/** Programs written in each of the ways the programming model allows. */
import assert from "node:assert/strict";
import {
  Async,
  Console,
  defer,
  defineInterface,
  type Eff,
  err,
  Exception,
  fallible,
  gen,
  handlers,
  match,
  ok,
  op,
  option,
  par,
  pipe,
  provide,
  type Result,
  seq,
  stack,
  State,
} from "@typelang/core";

type Book = Readonly<{ isbn: string; title: string; price: number }>;
type Unknown = { tag: "Unknown"; isbn: string };
const dune: Book = { isbn: "1", title: "Dune", price: 8 };

const Shelf = defineInterface("Shelf", {
  find: fallible<(isbn: string) => Book, Unknown>(),
  peek: op<(isbn: string) => Book | undefined>(),
  reviews: op<(isbn: string, limit?: number) => string[]>(2),
});
const shelf = Shelf.handler({
  find: (isbn) => isbn === "1" ? ok(dune) : err({ tag: "Unknown", isbn }),
  peek: (isbn) => Promise.resolve(isbn === "1" ? dune : undefined),
  reviews: (_, limit, { signal }) => signal.aborted ? [] : ["good", "long"].slice(0, limit),
});

Deno.test("unnamed lets are numbered among all lets, and typed", async () => {
  const program = seq()
    .let(() => Shelf.op.find("1"))
    .let("reviews", (book) => Shelf.reviews(book.isbn))
    .let((reviews, ctx) => reviews.length + (ctx!["v1"] as Book).price)
    .do((sum, ctx) => Console.op.log(`${ctx.v1.title} ${sum}`))
    .return((_, ctx) => ({ frozen: Object.isFrozen(ctx), ...ctx }));
  const ran = await stack(shelf, handlers.Console.capture(), Exception.tryCatch()).run(() =>
    program
  );
  assert.deepEqual(ran, {
    result: ok({ frozen: true, v1: dune, reviews: ["good", "long"], v3: 10 }),
    logs: ["Dune 10"],
  });
});

Deno.test("match keeps the tags of what its cases return", () => {
  type Door = Readonly<{ tag: "Open"; left: number }> | Readonly<{ tag: "Shut" }>;
  const tick = (door: Door): Door =>
    match(door, {
      Open: ({ left }) => left > 0 ? { tag: "Open", left: left - 1 } : { tag: "Shut" },
      Shut: () => ({ tag: "Open", left: 2 }),
    });
  assert.deepEqual(tick(tick({ tag: "Shut" })), { tag: "Open", left: 1 });
});

Deno.test("pipe takes overloaded built-ins and narrows step by step", () => {
  const json: string = pipe(
    { A: 1, B: null },
    Object.entries,
    (entries) => entries.filter(([, value]) => value !== null),
    (entries) => entries.map(([key, value]) => [key.toLowerCase(), value]),
    Object.fromEntries,
    JSON.stringify,
  );
  assert.equal(json, '{"a":1}');

  const percent = (text: string): number | { tag: "NotANumber" } | { tag: "TooBig" } =>
    pipe(
      text,
      (text) => parseInt(text, 10),
      (n) => isNaN(n) ? { tag: "NotANumber" as const } : n,
      (n) => typeof n === "number" && n > 100 ? { tag: "TooBig" as const } : n,
    );
  assert.deepEqual(["7", "x", "101"].map(percent), [7, { tag: "NotANumber" }, { tag: "TooBig" }]);
});

Deno.test("a thunk may return a match that mixes values and failures", async () => {
  const title = (book: Book | undefined) =>
    match(option(book), {
      None: () => Exception.op.fail({ tag: "Absent" }),
      Some: ({ value }) => value.title,
    });
  const run = (book?: Book): Promise<Result<string, { tag: "Absent" }>> =>
    stack(Exception.tryCatch()).run(() => title(book));
  assert.deepEqual([await run(dune), await run()], [ok("Dune"), err({ tag: "Absent" })]);
});

Deno.test("when runs its step only if the condition holds, on untyped data too", async () => {
  const read = (text: string) =>
    seq()
      .let(() => JSON.parse(text))
      .when((parsed) => !parsed.isbn, () => Exception.op.fail({ tag: "Lacks", field: "isbn" }))
      .return((parsed) => parsed as Book);
  const run = (text: string) => stack(Exception.tryCatch()).run(read(text));
  assert.deepEqual(await run(JSON.stringify(dune)), ok(dune));
  assert.deepEqual(await run("{}"), err({ tag: "Lacks", field: "isbn" }));
});

Deno.test("par.all takes a record of thunks in the middle of a chain", async () => {
  const program = seq()
    .let(() => par.all({ book: () => Shelf.peek("1"), reviews: () => Shelf.reviews("1", 1) }))
    .return(({ book, reviews }) => `${book?.title}: ${reviews[0]}`);
  assert.equal(await stack(shelf).run(program), "Dune: good");
});

Deno.test("needs may be written as a record, a union or a bare State", async () => {
  type Till = Readonly<{ phase: "open" | "closed"; sales: readonly number[] }>;
  type Needs = Readonly<{
    console: typeof Console.spec;
    state: ReturnType<typeof State.spec<Till>>;
    exception: typeof Exception.spec;
  }>;
  const close = (): Eff<number, Needs> =>
    seq()
      .let("till", () => State.get<Till>())
      .then((till) => till.sales.length)
      .let("count", (count) => count)
      .tap((count) => Console.log(`${count} sold`))
      .tapWith(({ till }) => State.put({ phase: "closed", sales: [...till.sales, 0] }))
      .returnWith(({ count }) => count);
  const till = State.with<Till>({ phase: "open", sales: [4] });
  assert.deepEqual(await stack(Console.capture(), till, Exception.tryCatch()).run(close), {
    result: { result: ok(1), state: { phase: "closed", sales: [4, 0] } },
    logs: ["1 sold"],
  });

  const bump: Eff<number, State | Console> = seq()
    .let(() => State.get<{ n: number }>())
    .do(({ n }) => State.put({ n: n + 1 }))
    .return(({ n }) => n);
  const { result } = await stack(Console.capture(), State.with({ n: 1 })).run(bump);
  assert.deepEqual(result, { result: 1, state: { n: 2 } });
});

Deno.test("combinators infer errors through pipe and apply directly", async () => {
  const price = (isbn: string): Eff<number, Async> =>
    pipe(
      gen(function* () {
        return (yield* Shelf.find(isbn)).price;
      }),
      Async.timeout(50),
      Async.retry({ times: 1, while: (error) => error.tag === "Timeout" }),
      Exception.catchTag({ Unknown: ({ isbn }) => -isbn.length }),
      Exception.catchAll((error) => error.ms),
      Async.repeat({ times: 2, until: (n) => n > 0 }),
      provide(shelf),
    );
  assert.deepEqual(await stack(Async.virtual()).run(par.map(["1", "22"], price)), [8, -2]);

  const orZero = Exception.catchAll(() => 0);
  const direct: Book | number = await stack(shelf).run(orZero(Shelf.find("9")));
  assert.equal(direct, 0);
  assert.deepEqual(await stack().run(defer(() => err({ tag: "Data" }))), err({ tag: "Data" }));
});

Deno.test("nested matches mix plain tags with typed failures", async () => {
  type Cover = { tag: "Hard" } | { tag: "Soft" };
  type Refusal = { tag: "Blank" } | { tag: "OddCover"; word: string };
  const classify = (word: string): Cover | { tag: "Other"; word: string } =>
    word === "hard" ? { tag: "Hard" } : word === "soft" ? { tag: "Soft" } : { tag: "Other", word };
  const cover = (word?: string) =>
    match(option(word), {
      None: () => Exception.op.fail({ tag: "Blank" }),
      Some: ({ value }) =>
        match(classify(value), {
          Hard: () => ({ tag: "Hard" as const }),
          Soft: () => ({ tag: "Soft" as const }),
          Other: ({ word }) => Exception.op.fail({ tag: "OddCover", word }),
        }),
    });
  const run = (word?: string): Promise<Result<Cover, Refusal>> =>
    stack(handlers.Exception.tryCatch()).run(() => cover(word));
  assert.deepEqual(await Promise.all(["soft", "felt", undefined].map(run)), [
    ok({ tag: "Soft" }),
    err({ tag: "OddCover", word: "felt" }),
    err({ tag: "Blank" }),
  ]);
  assert.throws(() => match({ tag: "toString" } as never, {}), /Cannot match the tag "toString"/);
});

Deno.test("a chain unwraps an option, looks back by number, and runs against a fake", async () => {
  const Post = defineInterface("Post", { send: op<(to: string, text: string) => void>() });
  const quote = (isbn: string, markup: number) =>
    seq()
      .do(() => Console.op.log(`Quoting ${isbn}`))
      .let(() => Shelf.op.peek(isbn))
      .let((book) =>
        match(option(book), {
          None: () => Exception.op.fail({ tag: "Unknown", isbn }),
          Some: ({ value }) => value,
        })
      )
      .let((book) => book.price * markup)
      .let((total, ctx) => ({ ...ctx!["v2"], total }))
      .do((quoted) => Post.op.send("reader", `${quoted.title}: ${quoted.total}`))
      .return((quoted) => quoted);
  const sent: string[][] = [];
  const post = Post.handler({ send: (to, text) => sent.push([to, text]) });
  const { run } = stack(shelf, post, handlers.Console.capture(), handlers.Exception.tryCatch());
  assert.deepEqual(await run(() => quote("1", 1.5)), {
    result: ok({ ...dune, total: 12 }),
    logs: ["Quoting 1"],
  });
  assert.deepEqual((await run(() => quote("2", 1))).result, err({ tag: "Unknown", isbn: "2" }));
  assert.deepEqual(sent, [["reader", "Dune: 12"]]);
});

Deno.test("chains that share a beginning do not see each other's bindings", async () => {
  const base = seq().let("a", () => 1);
  const left = base.let("a", (a) => `${a}`).let("__proto__", () => 2).returnWith(Object.entries);
  const right = base.returnWith(Object.entries);
  assert.deepEqual(await stack().run(par.all([left, right])), [
    [["a", "1"], ["__proto__", 2]],
    [["a", 1]],
  ]);
});
