/** The inside of an app, which serving, OpenAPI and replay read. */
import type { TaskSettings } from "../lifecycle/background.ts";
import type { EndingSettings } from "../lifecycle/ending.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Routing } from "../routing/compile.ts";
import type { Observe } from "../routing/middleware.ts";

export interface CompiledApp extends Routing, TaskSettings, EndingSettings {
  /** Whether requests that may write go on when their client leaves. */
  readonly finishes: boolean;
  /** Set while it is served by a server that handles signals, so that none ends it unseen. */
  readonly seesExit?: boolean;
  /** Takes the place of the app's recorders. */
  readonly observe?: Observe;
}

/** The app that is answering a middleware, or a route that has no schemas. */
export function appOf(context: Context): CompiledApp {
  return (context as Exchange).app as CompiledApp;
}
