import type { Async, Console, Eff, Exception, State } from "@typelang/core";
import { type Excerpt, excerptsOf } from "../listings.ts";
import { dryRun, greetInATest, loadPage, nameless, twice, twoFeeds } from "./programs.ts";

type Side = {
  readonly code: Excerpt;
  readonly benefits: readonly string[];
  readonly problems: readonly string[];
};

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
    benefits: ["Anyone can read it", "The closure keeps the count private"],
    problems: [
      "The type hides the state and the printing",
      "You must remember to make one for each request",
    ],
  },
  typelang: {
    code: typelang("increment", "twice"),
    benefits: [
      "The state and the printing are in the type",
      "Each run starts with a state of its own",
    ],
    problems: ["More than a counter inside one function needs"],
  },
  program: twice,
  handlers: [],
}, {
  id: "branching",
  title: "Branching",
  plain: {
    code: plain("Channel", "feedOf"),
    benefits: ["A switch narrows a union just as well"],
    problems: [
      "It takes one more line to be exhaustive",
      "The signature does not mention the throw",
    ],
  },
  typelang: {
    code: typelang("Channel", "feedOf", "twoFeeds"),
    benefits: [
      "Always exhaustive, and an expression",
      "The failure is in the type, for every caller",
    ],
    problems: ["The union needs a field named tag"],
  },
  program: twoFeeds,
  handlers: [],
}, {
  id: "async",
  title: "Waiting for several things",
  plain: {
    code: plain("Load", "loadPage"),
    benefits: ["Promise.all runs them side by side"],
    problems: [
      "One keeps running when the other fails, unless you abort it",
      "A signal has to be passed through every call",
    ],
  },
  typelang: {
    code: typelang("load", "loadPage"),
    benefits: [
      "A failure, or a client that leaves a GET, cancels every branch",
      "There is no signal to pass",
    ],
    problems: ["A library's promises must be wrapped in Async.await"],
  },
  program: loadPage,
  handlers: ["Async.live()"],
}, {
  id: "errors",
  title: "Errors",
  plain: {
    code: plain("parseUser"),
    benefits: ["The usual path stays short", "An exception brings a stack trace"],
    problems: ["What may be thrown is only in a comment", "Nothing makes a caller catch it"],
  },
  typelang: {
    code: typelang("User", "parseUser", "nameless"),
    benefits: ["Both errors are inferred", "An error stays in the type until something handles it"],
    problems: ["Bugs still throw"],
  },
  program: nameless,
  handlers: ["Async.live()"],
}, {
  id: "testing",
  title: "Testing",
  plain: {
    code: plain("Deps", "greet", "greetInATest"),
    benefits: ["Passing dependencies in needs no mocking library"],
    problems: [
      "Every function on the way has to pass them along",
      "A new dependency changes each of those signatures",
    ],
  },
  typelang: {
    code: typelang("Customers", "greet", "greetInATest"),
    benefits: [
      "Needs travel in the type, not in the arguments",
      "A new need changes only the places that run the program",
    ],
    problems: ["Handlers are one more idea to learn"],
  },
  program: greetInATest,
  handlers: ["Customers.handler()"],
}, {
  id: "structure",
  title: "Classes and functions",
  plain: {
    code: plain("Checkout"),
    benefits: ["Familiar to everyone", "Related methods stay together"],
    problems: ["To call one method, you supply the dependencies of them all"],
  },
  typelang: {
    code: typelang("Orders", "Mail", "confirm", "dryRun"),
    benefits: ["Each function needs only what it calls", "Each call can be recorded and replayed"],
    problems: ["An interface to declare for each service"],
  },
  program: dryRun,
  handlers: ["Orders.handler()", "Mail.handler()"],
}];
