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
export { type Child, type Html, raw } from "./html/html.ts";
export type { Swap } from "./html/htmx_attributes.ts";
export { type App, createApp } from "./app/create_app.ts";
export type { Context } from "./request/context.ts";
export type { Cookies } from "./request/cookies.ts";
export type { CookieOptions } from "./reply/set_cookie.ts";
export { download } from "./files/download.ts";
export { file } from "./files/file.ts";
export { Deferred } from "./htmx/deferred.ts";
export { fallback } from "./htmx/fallback.ts";
export { hx } from "./htmx/hx.ts";
export { layout, type Page } from "./htmx/layout.ts";
export type { HtmxRequest } from "./request/htmx.ts";
export type { BadRequest, RequestBody } from "./request/body/reader.ts";
export type { InvalidInput } from "./input/invalid.ts";
export { rejectFields } from "./input/reject_fields.ts";
export { type Middleware, middleware } from "./routing/middleware.ts";
export { afterReply } from "./lifecycle/after_reply.ts";
export { perApp } from "./lifecycle/per_app.ts";
export { mount } from "./routing/mount.ts";
export { openapi, openapiRoute } from "./openapi/document.ts";
export { precondition } from "./reply/conditional.ts";
export { negotiate } from "./reply/negotiate.ts";
export { problem } from "./reply/problem.ts";
export type { Problem } from "./reply/problem_details.ts";
export type { Socket } from "./realtime/channel.ts";
export type { ServerEvent } from "./realtime/event_format.ts";
export { sse } from "./realtime/sse.ts";
export { websocket } from "./realtime/websocket.ts";
export { redirect } from "./reply/redirect.ts";
export { bytes } from "./realtime/bytes.ts";
export { empty, html, json, text } from "./reply/makers.ts";
export type { Reply } from "./reply/reply.ts";
export { group, type Route, route, type Routes } from "./routing/route.ts";
export type { ServeOptions, Server } from "./app/serve.ts";
