import type { Async, Console, Eff, Exception, State } from "@typelang/core";
import { type Excerpt, excerptsOf } from "../listings.ts";
import { dryRun, greetInATest, loadPage, nameless, twice, twoFeeds } from "./programs.ts";

type Side = { readonly code: Excerpt; readonly note: string };

export type Pair = {
  readonly id: string;
  readonly title: string;
  readonly plain: Side;
  readonly typelang: Side;
  readonly program: Eff<unknown, Async | Console | State<number> | Exception>;
  /** The handlers that it has beyond those of every demo. */
  readonly handlers: readonly string[];
};

const plain = excerptsOf("setup/samples/plain.ts");
const typelang = excerptsOf("routes/comparison/programs.ts");

export const PAIRS: readonly Pair[] = [{
  id: "state",
  title: "State",
  plain: {
    code: plain("makeCounter"),
    note:
      "A closure keeps the count private, and anyone can read this. Its type says only that it returns a number, and you must remember to make one for each request.",
  },
  typelang: {
    code: typelang("increment", "twice"),
    note:
      "The state and the printing are in the type, and each run starts with a state of its own. For a counter inside one function, that is more than you need.",
  },
  program: twice,
  handlers: [],
}, {
  id: "branching",
  title: "Branching",
  plain: {
    code: plain("Channel", "feedOf"),
    note:
      "A switch narrows a union just as well, and one more line makes it exhaustive. The signature does not mention the throw.",
  },
  typelang: {
    code: typelang("Channel", "feedOf", "twoFeeds"),
    note:
      "A match is an expression and always exhaustive. The failure of one case becomes part of the type, for every caller.",
  },
  program: twoFeeds,
  handlers: [],
}, {
  id: "async",
  title: "Waiting for several things",
  plain: {
    code: plain("Load", "loadPage"),
    note:
      "Promise.all runs them side by side. To stop one when the other fails or the client leaves, you pass a signal through every call.",
  },
  typelang: {
    code: typelang("load", "loadPage"),
    note:
      "Cancellation reaches every branch with no signal to pass. A library that returns promises has to be wrapped in Async.await first.",
  },
  program: loadPage,
  handlers: ["Async.live()"],
}, {
  id: "errors",
  title: "Errors",
  plain: {
    code: plain("parseUser"),
    note:
      "Exceptions keep the usual path short, and bring a stack trace. What may be thrown is in a comment, which the compiler does not check.",
  },
  typelang: {
    code: typelang("User", "parseUser", "nameless"),
    note:
      "Both errors are inferred. One is caught here, so the other is left in the type until something handles it. Bugs still throw.",
  },
  program: nameless,
  handlers: ["Async.live()"],
}, {
  id: "testing",
  title: "Testing",
  plain: {
    code: plain("Deps", "greet", "greetInATest"),
    note:
      "Pass the dependencies in, and you need no mocking library either. Every function between the route and this one has to pass them along.",
  },
  typelang: {
    code: typelang("Customers", "greet", "greetInATest"),
    note:
      "Needs travel in the type, not in the arguments. Add one deep down, and only the places that run the program change.",
  },
  program: greetInATest,
  handlers: ["Customers.handler()"],
}, {
  id: "structure",
  title: "Classes and functions",
  plain: {
    code: plain("Checkout"),
    note:
      "A class gathers related methods and is familiar to everyone. To call one method, you supply the dependencies of them all.",
  },
  typelang: {
    code: typelang("Orders", "Mail", "confirm", "dryRun"),
    note:
      "Each function needs only what it calls, and each call can be recorded. The price is an interface to declare for each service.",
  },
  program: dryRun,
  handlers: ["Orders.handler()", "Mail.handler()"],
}];
