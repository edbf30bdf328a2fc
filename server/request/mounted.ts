/** What a mount took off a request, for an app inside it that must name the whole address. */

export interface Mounted {
  /** The path that the client asked for. */
  readonly path: string;
  /** The pattern of the part that was taken off. */
  readonly prefix: string;
}

export const mounted: WeakMap<Request, Mounted> = new WeakMap();

/** The `fetch` of each app that has a base path, and so expects to see the prefix. */
export const wantsPrefix: WeakSet<object> = new WeakSet();
