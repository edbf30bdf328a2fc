/**
 * An HTTP server whose routes are effect programs.
 *
 * ```tsx
 * import { createApp, route } from "@typelang/core/server";
 *
 * const hello = route("GET /hello/:name", ({ params }) => <h1>Hello, {params.name}</h1>);
 * export default createApp({ routes: [hello] });
 * ```
 *
 * @module
 */
export { type Child, type Html, raw } from "../html/html.ts";
export type { Swap } from "../html/htmx_attributes.ts";
export { type App, createApp } from "./app.ts";
export type { Context } from "./context.ts";
export type { CookieOptions, Cookies } from "./cookies.ts";
export { Deferred } from "./htmx/deferred.ts";
export { fallback } from "./htmx/fallback.ts";
export { hx } from "./htmx/hx.ts";
export { layout, type Page } from "./htmx/layout.ts";
export type { HtmxRequest } from "./htmx/request.ts";
export type { BadRequest, RequestBody } from "./input/body.ts";
export type { InvalidInput } from "./input/invalid.ts";
export { type Middleware, middleware } from "./middleware.ts";
export { mount } from "./mount.ts";
export { openapi, openapiRoute } from "./openapi.ts";
export { type Problem, problem } from "./problem.ts";
export type { Socket } from "./realtime/channel.ts";
export type { ServerEvent } from "./realtime/event_format.ts";
export { sse } from "./realtime/sse.ts";
export { websocket } from "./realtime/websocket.ts";
export { redirect } from "./redirect.ts";
export { bytes, empty, html, json, text } from "./replies.ts";
export type { Reply } from "./reply.ts";
export { group, type Route, route, type Routes } from "./route.ts";
export type { ServeOptions, Server } from "./serve.ts";
