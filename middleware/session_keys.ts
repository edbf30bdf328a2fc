import type { Context } from "../server/mod.ts";

/** For each request inside `session`: gives the store's key of its session, while that lasts. */
export const sessionKeys = new WeakMap<Context, () => string | undefined>();
