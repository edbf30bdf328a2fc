/**
 * The little that can be told about a value without types. `undefined` stands for a value of which
 * nothing is known, and such a value is never reported.
 */
export interface Shape {
  /** A program, an array that holds programs, or a `seq()` that has not been ended. */
  readonly kind?: "program" | "list" | "chain";
  /** Whether it is of that kind only on some paths, as `ready ? program : undefined` is. */
  readonly sometimes?: boolean;
  /** What calling it gives. */
  readonly call?: (args: readonly Lazy[]) => Shape | undefined;
  /** What one of its properties holds. */
  readonly member?: (name: string) => Shape | undefined;
  /** The properties of an object literal. */
  readonly values?: readonly Lazy[];
  /** The arguments with which it calls a function that it is given. */
  readonly passes?: readonly (Shape | undefined)[];
  /** Whether it runs a generator function that it is given. */
  readonly runsGenerators?: boolean;
  /** For a type: the shape of its values. */
  readonly instance?: Shape;
}

/** A shape that is worked out only if it is needed, since that may read other files. */
export type Lazy = () => Shape | undefined;

export const PROGRAM: Shape = { kind: "program" };

export const LIST: Shape = {
  kind: "list",
  member: (name) =>
    /^(?:concat|filter|flat|slice|toReversed)$/.test(name) ? returns(LIST) : undefined,
};

export function returns(result: Shape | undefined): Shape {
  return { call: () => result };
}

/** An object with these members. A key may list several names, with spaces between them. */
export function having(members: Readonly<Record<string, Shape>>): Shape {
  const byName = new Map(
    Object.entries(members).flatMap(([names, shape]) =>
      names.split(" ").map((name) => [name, shape] as const)
    ),
  );
  return { member: (name) => byName.get(name) };
}

/** An object literal. An entry without a name is a spread. */
export function literal(entries: readonly { name?: string; value: Lazy }[]): Shape {
  return {
    values: entries.map(({ value }) => value),
    member(wanted) {
      for (const { name, value } of entries.toReversed()) {
        if (name === wanted) return value();
        if (name !== undefined) continue;
        const spread = value();
        const found = spread?.member?.(wanted);
        // A spread of something unknown may replace whatever came before it.
        if (found !== undefined || spread === undefined) return found;
      }
    },
  };
}

/** A value that is one of these, depending on the path taken. */
export function either(shapes: readonly (Shape | undefined)[]): Shape | undefined {
  const first = shapes.find((shape) => shape?.kind !== undefined);
  if (first === undefined) {
    return shapes.every((shape) => shape === shapes[0]) ? shapes[0] : undefined;
  }
  const sometimes = shapes.some((shape) => shape?.kind !== first.kind || shape?.sometimes);
  return { ...first, sometimes };
}

/** An array of these elements. */
export function listOf(elements: readonly (Shape | undefined)[]): Shape | undefined {
  return elements.some((element) => element?.kind !== undefined) ? LIST : undefined;
}

/** What a method gives when nothing is known of its receiver: `ids.map(find)` is still a list. */
export function methodResult(name: string | undefined, args: readonly Lazy[]): Shape | undefined {
  const mapper = name === "map" || name === "flatMap" ? args[0] : name === "from" && args[1];
  return mapper ? listOf([mapper()?.call?.([])]) : undefined;
}

/** Remembers a shape. One that depends on itself is unknown where it recurs, which ends the cycle. */
export function once(find: Lazy): Lazy {
  let started = false;
  let shape: Shape | undefined;
  return () => {
    if (started) return shape;
    started = true;
    return shape = find();
  };
}
