/** The middleware that tapes every request, and makes recordings of those worth keeping. */
import type { Exception, Program } from "../../../runtime/mod.ts";
import { inRange } from "../../../runtime/support.ts";
import type { Defaults } from "../../../server/app/types.ts";
import type { Task } from "../../../server/lifecycle/background.ts";
import type { Ending } from "../../../server/lifecycle/ending.ts";
import type { Context } from "../../../server/request/context.ts";
import { Layer, type Middleware } from "../../../server/routing/middleware.ts";
import type { Recording } from "../format/stored.ts";
import type { Redaction } from "./assemble.ts";
import { Backlog } from "./backlog.ts";
import { type Settings, Take } from "./take.ts";
import { DEFAULT_MAX_BYTES } from "./timeline.ts";

/**
 * A value, a promise of it, or a program that needs only what every app provides.
 * @internal
 */
export type Later<T> = T | Promise<T> | Program<T, Defaults | Exception>;

/** @internal */
export interface RecorderOptions extends Redaction {
  /** Gets each recording that is kept. The response does not wait for it. */
  readonly save: (recording: Recording, context: Context) => Later<unknown>;
  /**
   * Which requests to keep. The default is those whose status is 500 or more. If work after the
   * reply fails, it is asked again with the status 500. A job has 500 if it failed, and else 200.
   */
  readonly when?: (
    outcome: { readonly status: number; readonly durationMs: number },
    context: Context,
  ) => boolean;
  /** Roughly the most to keep of a request's steps, and of each of its bodies. The default is 1 MiB. */
  readonly maxBytes?: number;
}

/**
 * Records requests, for `replay` and the inspector. In the app's own list it also records jobs.
 * Wherever it stands in a list, it sees the whole
 * of each request that the list applies to: all middleware, the route, the cleanup and the work
 * after the reply. Trouble with a recording goes to the app's `onDefect`, and never changes a response.
 *
 * Besides each `Secret`, it takes out values by their names. It reads headers, parameters, fields,
 * JSON, XML, forms and `name: value` text, and a SQL value goes by its column.
 *
 * - Credentials: `Authorization`, `Idempotency-Key`, every cookie's value, `password`, `passphrase`,
 *   `token`, `secret`, `credential`, `sessionId`, `jwt`, `csrf`, `signature`, and a password in a URL.
 * - Keys: `apiKey`, `privateKey`, `accessKey`, `X-Auth-Key` and any `NAME_KEY`. If it looks random,
 *   also a `stripeKey`, or a `key` or `code` in a query.
 * - Codes: `otp`, `pin`, `recovery_codes`, `verificationCode`, and a `code` of 6 to 8 digits.
 * - Numbers: `cardNumber`, `cvc`, `iban`, `ssn`, `taxId`, `passportNumber`, and any 15 or 16 digits
 *   in text that are a valid card number.
 * - Answers that their call names: those of `Tokens.issue()` or `Vault.get("API_KEY")`, and a code
 *   under a key such as `otp:ada`.
 *
 * Names such as `pageToken`, `tokenBalance` and `idempotencyKey` are left alone. A secret under 8
 * characters is replaced only as a whole word, and one under 4 only as a whole value. `true`, `false`,
 * `on`, `off` and timestamps are never replaced. A hash is taken out only if it has a secret's name,
 * and a cookie outside its header only if it has one or looks random.
 *
 * ```ts
 * import { recorder, recordings } from "@typelang/core/replay";
 * import { createApp } from "@typelang/core/server";
 *
 * const failures = recordings.folder("recordings");
 * createApp({ routes: [], middleware: [recorder({ save: failures.save, redact: ["birthDate"] })] });
 * ```
 */
export function recorder(options: RecorderOptions): Middleware {
  const { save, redact = [], maxBytes = DEFAULT_MAX_BYTES } = options;
  if (typeof save !== "function") {
    throw new TypeError(`Cannot set up the recorder: save must be a function, got ${typeof save}`);
  }
  inRange("set up the recorder", "maxBytes", maxBytes, 1);
  const unusable = redact.findIndex((name) => typeof name !== "string" || !/[\p{L}\d]/u.test(name));
  if (unusable >= 0) {
    const found = JSON.stringify(String(redact[unusable]));
    throw new TypeError(`Cannot set up the recorder: redact must list names, got ${found}`);
  }
  const { when = ({ status }) => status >= 500 } = options;
  const settings: Settings = { ...options, when, maxBytes, backlog: new Backlog() };
  const observe = (ending: Ending) =>
    ending.addWatcher(new Take(ending.fiber, ending.exchange, settings));
  const observeTask = (task: Task) => task.job && Take.ofJob(task, task.job, settings);
  return new Layer({}, (_, next) => next, observe, observeTask) as never;
}
