/**
 * Middleware for logging, CORS, authentication, sessions, limits, static files and browser security.
 *
 * ```ts
 * import { csrf, logger, secureHeaders } from "@typelang/core/middleware";
 * import { createApp, route, text } from "@typelang/core/server";
 *
 * export default createApp({
 *   routes: [route("GET /", () => text("Hello"))],
 *   middleware: [logger(), secureHeaders(), csrf()],
 * });
 * ```
 *
 * @module
 */
export { Identity } from "./auth/identity.ts";
export { authenticate } from "./authenticate.ts";
export { basicAuth } from "./basic_auth.ts";
export { bearerAuth } from "./bearer_auth.ts";
export { browserScript } from "./browser_script.ts";
export { cors } from "./cors.ts";
export { csrf } from "./csrf.ts";
export { etag } from "./etag.ts";
export { idempotencyField } from "./idempotency/field.ts";
export { idempotencyKey, idempotent } from "./idempotent.ts";
export { logger } from "./logger.ts";
export { overload } from "./overload.ts";
export { requestId } from "./request_id.ts";
export { secureHeaders } from "./secure_headers.ts";
export { staticFiles } from "./static_files.ts";
export { timeout } from "./timeout.ts";
export { rateLimit } from "./rate_limit.ts";
export { session } from "./session.ts";
export { defineSession, type Session } from "./session_capability.ts";
export { signedCookies } from "./signed_cookies.ts";
