/** A recording has the data of an instance, and of its class only the names. */

/** A class that a replay may give its instances back. @internal */
export type Class = abstract new (...args: never[]) => unknown;

export interface Outline {
  readonly name: string;
  /** Its methods and getters, as far as the built-in class that it extends lacks them. */
  readonly members: string[];
  /** For an error, the classes between its own and `Error`. */
  readonly bases: string[];
}

const outlines = new WeakMap<object, Outline>();
/** The classes of errors that were recorded in this process, which a replay here can use. */
const errors = new Map<string, WeakRef<object>>();

export function outlineOf(prototype: object, builtIn: object): Outline {
  let outline = outlines.get(prototype);
  if (outline !== undefined) return outline;
  const [members, classes] = [new Set<string>(), [] as string[]];
  for (
    let each = prototype;
    each !== null && each !== builtIn;
    each = Object.getPrototypeOf(each)
  ) {
    for (const name of Object.getOwnPropertyNames(each)) members.add(name);
    if (builtIn === Error.prototype) classes.push(`${each.constructor?.name}`);
  }
  members.delete("constructor");
  if (builtIn === Error.prototype) ["name", "message"].forEach((name) => members.delete(name));
  const name = `${prototype.constructor?.name || "a class"}`;
  outline = { name, members: [...members], bases: classes.slice(1) };
  outlines.set(prototype, outline);
  if (builtIn === Error.prototype) errors.set(outline.name, new WeakRef(prototype));
  return outline;
}

/** The prototype of the error that last went by this name, which may be another than is meant. */
export function errorCalled(name: string): object | undefined {
  return errors.get(name)?.deref();
}

/** A prototype with the outline's names. `onUse` hears when code reaches for one of them. */
export function imitation(
  { name, members }: Pick<Outline, "name" | "members">,
  base: object | null,
  onUse: (member: string) => void,
): object {
  const prototype = Object.create(base);
  const constructor = Object.defineProperty(() => {}, "name", { value: name });
  Object.defineProperty(prototype, "constructor", { value: constructor, writable: true });
  for (const member of members) {
    const get = () => {
      onUse(member);
      return () => {};
    };
    Reflect.defineProperty(prototype, member, { get, set: get });
  }
  return prototype;
}

/** The errors that every process has, by name. */
export const ERRORS: Readonly<Record<string, { readonly prototype: object }>> = {
  ...Deno.errors,
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};
