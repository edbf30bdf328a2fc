import { Console, gen, match, pipe, provide, seq } from "@typelang/core";

const receipt = (price: number, quantity: number) =>
  seq()
    .let("net", () => price * quantity)
    .let("tax", (net) => net * 0.2)
    .tapWith(({ net, tax }) => Console.log(`${net} plus ${tax} tax`))
    .when(() => quantity >= 10, () => Console.log("a bulk order"))
    .returnWith(({ net, tax }) => net + tax);

export const twelveMugs = pipe(receipt(5, 12), provide(Console.capture()));

const sameReceipt = (price: number, quantity: number) =>
  gen(function* () {
    const net = price * quantity;
    const tax = net * 0.2;
    yield* Console.log(`${net} plus ${tax} tax`);
    return net + tax;
  });

export const oneMug = pipe(sameReceipt(5, 1), provide(Console.capture()));

type Parcel =
  | { readonly tag: "Packing" }
  | { readonly tag: "InTransit"; readonly days: number }
  | { readonly tag: "Delivered"; readonly signedBy: string };

const describe = (parcel: Parcel): string =>
  match(parcel, {
    Packing: () => "We are packing it",
    InTransit: ({ days }) => `It arrives in ${days} days`,
    Delivered: ({ signedBy }) => `${signedBy} signed for it`,
  });

export const whereIsIt = describe({ tag: "InTransit", days: 2 });

const slugOf = (title: string): string =>
  pipe(
    title.toLowerCase(),
    (text) => text.split(/[^\p{L}\d]+/u),
    (words) => words.filter((word) => word !== ""),
    (words) => words.slice(0, 4).join("-"),
  );

export const slugs = ["Mugs, half price!", " Café crème "].map(slugOf);

type Invoice =
  | { readonly tag: "Draft" }
  | { readonly tag: "Sent"; readonly owed: number }
  | { readonly tag: "Paid"; readonly change: number };

const pay = (amount: number) => (invoice: Invoice): Invoice =>
  match(invoice, {
    Draft: (draft) => draft,
    Sent: ({ owed }) =>
      amount < owed ? { tag: "Sent", owed: owed - amount } : { tag: "Paid", change: amount - owed },
    Paid: ({ change }) => ({ tag: "Paid", change: change + amount }),
  });

export const settled = pipe({ tag: "Sent", owed: 72 }, pay(50), pay(30));
