/** Brings the tables up to date without serving. Deno Deploy runs it before each release. */
import { Log } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { createApp } from "@typelang/core/server";
import { database, queue } from "./database.ts";

await using app = createApp({ routes: [], handlers: [database, queue] });
// Opening the two handlers is what migrates.
const waiting = await app.run(Jobs.count({ state: "waiting" }));
await app.run(Log.info("The tables are up to date", { waitingJobs: waiting }));
