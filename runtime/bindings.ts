/**
 * What the `let` steps of a chain have bound so far. Copying that into a context for every step
 * would be quadratic, so a step that names no parameter for it gets one that is filled when touched.
 */

type Context = Record<string, unknown>;

export class Bindings implements ProxyHandler<Context> {
  static readonly NONE: Bindings = new Bindings("", undefined, undefined);
  #filled: Context | undefined;

  private constructor(
    private readonly key: string | number,
    private readonly value: unknown,
    private before: Bindings | undefined,
  ) {
    this.#filled = before === undefined ? Object.freeze({}) : undefined;
  }

  /** A number stands for the key `vN`. */
  with(key: string | number, value: unknown): Bindings {
    return new Bindings(key, value, this);
  }

  /** The frozen object of all that is bound. Unless it is `needed`, it may be filled later. */
  context(needed: boolean): Context {
    return this.#filled ?? (needed ? this.#fill() : new Proxy({}, this));
  }

  get(target: Context, key: string): unknown {
    return this.#touch(target)[key];
  }

  has(target: Context, key: string): boolean {
    return key in this.#touch(target);
  }

  ownKeys(target: Context): (string | symbol)[] {
    return Reflect.ownKeys(this.#touch(target));
  }

  getOwnPropertyDescriptor(target: Context, key: string): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.#touch(target), key);
  }

  isExtensible(target: Context): boolean {
    return Reflect.isExtensible(this.#touch(target));
  }

  defineProperty(): boolean {
    return false;
  }

  #touch(target: Context): Context {
    if (Object.isFrozen(target)) return target;
    const all = Object.getOwnPropertyDescriptors(this.#filled ?? this.#fill());
    return Object.freeze(Object.defineProperties(target, all));
  }

  #fill(): Context {
    const unread: Bindings[] = [this];
    while (unread.at(-1)!.before!.#filled === undefined) unread.push(unread.at(-1)!.before!);
    let context = { ...unread.at(-1)!.before!.#filled };
    for (const { key, value } of unread.reverse()) {
      const name = typeof key === "string" ? key : `v${key}`;
      if (name === "__proto__") context = { ...context, [name]: value };
      else context[name] = value;
    }
    this.before = undefined;
    return this.#filled = Object.freeze(context);
  }
}
