import {
  Async,
  Console,
  defineInterface,
  Exception,
  gen,
  match,
  op,
  par,
  pipe,
  provide,
  seq,
  State,
} from "@typelang/core";
import { Schema } from "@typelang/core/schema";

export type Customer = { readonly name: string };
export type Order = { readonly net: number };

const increment = seq()
  .let(() => State.modify((count: number) => count + 1))
  .tap((count) => Console.log(`count is ${count}`))
  .value();

export const twice = seq()
  .do(() => increment)
  .return(() => increment);

type Channel =
  | { readonly tag: "Stable" }
  | { readonly tag: "Beta"; readonly build: number }
  | { readonly tag: "Retired" };

const feedOf = (channel: Channel) =>
  match(channel, {
    Stable: () => "/stable",
    Beta: ({ build }) => `/beta/${build}`,
    Retired: () => Exception.fail({ tag: "ChannelClosed" }),
  });

export const twoFeeds = seq()
  .let(() => feedOf({ tag: "Beta", build: 7 }))
  .tap((feed) => Console.log(`following ${feed}`))
  .return(() => feedOf({ tag: "Retired" }));

const load = (part: string, ms: number) =>
  seq()
    .do(() => Async.sleep(ms))
    .return(() => part);

export const loadPage = gen(function* () {
  const user = yield* load("user", 80);
  const { posts, stats } = yield* par.all({
    posts: load("posts", 200),
    stats: load("stats", 120),
  });
  return { user, posts, stats };
});

const User = Schema.Struct({ name: Schema.String });

const parseUser = (text: string) =>
  seq()
    .let(() =>
      Async.try(
        (): unknown => JSON.parse(text),
        () => ({ tag: "NotJson" }),
      )
    )
    .return((data) => Schema.decodeEffect(User, data));

export const nameless = pipe(
  parseUser(`{ "name": 42 }`),
  Exception.catchTag({ NotJson: () => ({ name: "guest" }) }),
);

const Customers = defineInterface("Customers", {
  find: op<(id: string) => Customer>({ kind: "read" }),
});

const greet = (id: string) =>
  seq()
    .let(() => Customers.find(id))
    .tap(({ name }) => Console.log(`found ${name}`))
    .return(({ name }) => `Hello, ${name}`);

export const greetInATest = pipe(
  greet("1"),
  provide(Customers.handler({ find: () => ({ name: "Ada" }) })),
);

const Orders = defineInterface("Orders", {
  find: op<(id: string) => Order>({ kind: "read" }),
});

const Mail = defineInterface("Mail", {
  send: op<(text: string) => void>(),
});

const confirm = (id: string) =>
  seq()
    .let(() => Orders.find(id))
    .then((order) => order.net * 1.2)
    .tap((total) => Mail.send(`Order ${id} comes to ${total}`))
    .value();

export const dryRun = pipe(
  confirm("A7"),
  provide(Orders.handler({ find: () => ({ net: 50 }) })),
  provide(Mail.handler({ send: (text) => Console.log(text) })),
);
