import { Console, err, gen, match, ok, pipe, provide, type Result, seq } from "@typelang/core";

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

const parseAge = (input: string): Result<number, "NotANumber" | "OutOfRange"> =>
  pipe(
    input,
    (text) => text.trim(),
    (text) => /^\d+$/.test(text) ? Number(text) : undefined,
    (age) => age === undefined ? err("NotANumber") : age > 150 ? err("OutOfRange") : ok(age),
  );

export const ages = [" 42 ", "forty", "200"].map(parseAge);

type Light =
  | { readonly tag: "Green"; readonly seconds: number }
  | { readonly tag: "Amber" }
  | { readonly tag: "Red"; readonly seconds: number };

const tick = (light: Light): Light =>
  match(light, {
    Green: ({ seconds }) =>
      seconds <= 1 ? { tag: "Amber" } : { tag: "Green", seconds: seconds - 1 },
    Amber: () => ({ tag: "Red", seconds: 45 }),
    Red: ({ seconds }) =>
      seconds > 1 ? { tag: "Red", seconds: seconds - 1 } : { tag: "Green", seconds: 30 },
  });

export const twoTicksLater = pipe({ tag: "Green", seconds: 1 }, tick, tick);
