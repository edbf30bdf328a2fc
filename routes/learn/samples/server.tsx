import { Async, gen, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, json, middleware, route, text } from "@typelang/core/server";
import { Books, shelf } from "./handlers.ts";

const showBook = route("GET /books/:isbn", function* ({ params }) {
  const book = yield* Books.find(params.isbn);
  return <h2>{book.title}</h2>;
});

const Review = Schema.Struct({
  stars: Schema.Number.check(Schema.int(), Schema.min(1), Schema.max(5)),
});

const review = route(
  "POST /books/:isbn/reviews",
  { body: Review },
  ({ params, body }) => json({ isbn: params.isbn, stars: body.stars }, { status: 201 }),
);

const timed = middleware(function* (_, next) {
  const start = yield* Async.now();
  const reply = yield* next;
  const took = (yield* Async.now()) - start;
  return reply.withHeaders({ "server-timing": `app;dur=${took}` });
});

const app = createApp({
  routes: [showBook, review],
  middleware: [timed],
  handlers: [shelf([{ isbn: "1", title: "Middlemarch" }])],
  errors: { Unknown: ({ isbn }) => text(`No book has the ISBN ${isbn}`, { status: 404 }) },
});

const get = (path: string) =>
  seq()
    .let("response", () => Async.await(() => app.fetch(new Request(`http://localhost${path}`))))
    .then((response) => Async.await(() => response.text()))
    .return((body, { response }) => `${response.status} ${body}`);

export const twoRequests = gen(function* () {
  return [yield* get(showBook.href({ isbn: "1" })), yield* get("/books/2")];
});
