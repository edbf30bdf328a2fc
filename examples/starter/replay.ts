import { replayCommand } from "@typelang/core/replay";

if (import.meta.main) Deno.exit(await replayCommand(Deno.args, (url) => import(url)));
