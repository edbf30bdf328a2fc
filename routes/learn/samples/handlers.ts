import {
  Console,
  defineInterface,
  err,
  Exception,
  fallible,
  ok,
  op,
  pipe,
  provide,
  seq,
} from "@typelang/core";

type Book = { readonly isbn: string; readonly title: string };
type Unknown = { readonly tag: "Unknown"; readonly isbn: string };

export const Books = defineInterface("Books", {
  count: op<() => number>({ kind: "read" }),
  find: fallible<(isbn: string) => Book, Unknown>({ kind: "read" }),
});

export const titleOf = (isbn: string) =>
  seq().let(() => Books.find(isbn)).return((book) => book.title);

export const shelf = (books: readonly Book[]) =>
  Books.handler({
    count: () => books.length,
    find: (isbn) => {
      const book = books.find((each) => each.isbn === isbn);
      return book ? ok(book) : err({ tag: "Unknown", isbn });
    },
  });

const classics = shelf([{ isbn: "1", title: "Middlemarch" }]);

export const missing = pipe(titleOf("2"), provide(classics), provide(Exception.tryCatch()));

const audited = Books.handler({
  count: () => Books.count(),
  find: (isbn) =>
    seq()
      .do(() => Console.log(`looked up ${isbn}`))
      .return(() => pipe(Books.find(isbn), provide(Exception.tryCatch()))),
});

export const watched = pipe(
  titleOf("1"),
  provide(audited),
  provide(classics),
  provide(Exception.tryCatch()),
  provide(Console.capture()),
);
