import type { CompiledApp } from "../../server/app/compiled.ts";

/** Sends a request as a simulated user, or returns undefined if the app is not in the simulation. */
type Send = (app: CompiledApp, request: Request, ip: string) => Promise<Response> | undefined;

interface Local {
  run<T>(send: Send, action: () => T): T;
  getStore(): Send | undefined;
}

declare const process: { getBuiltinModule(name: string): { AsyncLocalStorage: new () => Local } };

/** Set inside a user's function in `simulate`, so that any `client` it uses acts as that user. */
export const simulatedUser: Local =
  new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)();
