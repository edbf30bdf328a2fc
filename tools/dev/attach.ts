/** Development mode inside the app's process: it stands in front of each server that starts. */
import { traceInstructions } from "../testing/unrun/watch.ts";
import { answerThrough } from "../../server/app/serve.ts";
import { allowRedo } from "../../storage/sql/ledger.ts";
import { Board } from "./board.ts";
import { frontOf } from "./front.ts";
import { listenForNews } from "./news.ts";
import { JOBS } from "./places.ts";

export function attach(project: string): void {
  // The default of ten frames often ends inside the framework.
  Object.assign(Error, { stackTraceLimit: 50 });
  traceInstructions();
  allowRedo();
  const board = new Board();
  let servers = 0;
  let stopListening: (() => void) | undefined;
  answerThrough((app) => {
    servers++;
    if (app.jobs !== undefined) console.error(`Jobs and workflows are shown at ${JOBS}`);
    // If the command was killed outright, nothing else would ever end this process.
    stopListening ??= listenForNews((news) => board.hear(news), () => Deno.exit(1));
    return {
      answer: frontOf(app, board, project),
      stop() {
        if (--servers > 0) return;
        board.close();
        stopListening!();
      },
    };
  });
}
