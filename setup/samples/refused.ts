/** Code that must not compile. If one of these lines ever does, its directive becomes the error. */
import { Console, Exception, stack } from "@typelang/core";
import { book } from "../../routes/learn/samples/effects.ts";

export const withoutState = () =>
  // @ts-expect-error: "Missing handler: State"
  stack(Console.live(), Exception.tryCatch()).run(book(2));
