import { Console, Exception, match, pipe, seq, State } from "@typelang/core";

export type Shape =
  | { readonly tag: "Circle"; readonly radius: number }
  | { readonly tag: "Box"; readonly width: number; readonly height: number }
  | { readonly tag: "Unknown"; readonly text: string };

const parse = (text: string): Shape =>
  pipe(
    text.trim().toLowerCase(),
    (line) => line.split(/\s+/),
    ([name, ...sizes]) => ({ name, sizes: sizes.map(Number) }),
    ({ name, sizes }): Shape =>
      !sizes.every((size) => size > 0 && size < 1e6)
        ? { tag: "Unknown", text }
        : name === "circle" && sizes.length === 1
        ? { tag: "Circle", radius: sizes[0] }
        : name === "box" && sizes.length === 2
        ? { tag: "Box", width: sizes[0], height: sizes[1] }
        : { tag: "Unknown", text },
  );

export const area = (text: string) =>
  seq()
    .let(() => parse(text))
    .tap((shape) => State.put<Shape | null>(shape))
    .tap((shape) => Console.log(`matching on ${shape.tag}`))
    .return((shape) =>
      match(shape, {
        Circle: ({ radius }) => Math.PI * radius ** 2,
        Box: ({ width, height }) => width * height,
        Unknown: ({ text }) => Exception.fail({ tag: "NotAShape", text }),
      })
    );
