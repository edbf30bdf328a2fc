/**
 * Tests that drive an app as its users do: one at a time, or several in every order.
 *
 * ```ts
 * import { createApp, route, text } from "@typelang/core/server";
 * import { client } from "@typelang/core/testing";
 *
 * const browser = client(createApp({ routes: [route("GET /", () => text("Hello"))] }));
 * await (await browser.get("/")).text(); // "Hello"
 * ```
 *
 * @module
 */
export type { Browser, SendOptions } from "./browser.ts";
export { client } from "./client.ts";
export { SimulationError } from "./simulation/failure.ts";
export type { Fault } from "./simulation/faults.ts";
export { simulate } from "./simulation/simulate.ts";
export type { SimulationStep } from "./simulation/story.ts";
