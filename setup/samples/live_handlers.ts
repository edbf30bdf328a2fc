import { err, ok } from "@typelang/core";
import { Books } from "../../routes/learn/samples/handlers.ts";

export const fromFolder = (folder: string) =>
  Books.handler({
    count: async () => (await Array.fromAsync(Deno.readDir(folder))).length,
    find: async (isbn, { signal }) => {
      try {
        const file = `${folder}/${encodeURIComponent(isbn)}.txt`;
        return ok({ isbn, title: await Deno.readTextFile(file, { signal }) });
      } catch (error) {
        if (error instanceof Deno.errors.NotFound) return err({ tag: "Unknown", isbn });
        throw error;
      }
    },
  });

export const counted = Books.handlerWith({
  setup: () => ({ calls: 0 }),
  operations: (tally) => ({
    count: () => 0,
    find: (isbn) => {
      tally.calls++;
      return ok({ isbn, title: "Untitled" });
    },
  }),
  finish: (result, { calls }) => ({ result, calls }),
});
