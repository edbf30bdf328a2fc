import { replayCommand } from "@typelang/core/replay";

// The app's module may have left a timer or a connection open.
Deno.exit(await replayCommand(Deno.args, (url) => import(url)));
