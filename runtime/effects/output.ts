/** Standard output for lines that come by the thousand, where a write for each would be felt. */
import { nextTurn } from "../scheduler.ts";

/** Up to 4,096 bytes, a write to a pipe is never mixed with another process's. */
const MOST_HELD = 4_000;

const { log } = console;
let held = "";
let due = false;
let watchingExit = false;

/** Prints what is held. Whatever else prints calls this first, so that lines stay in order. */
export function flush(): void {
  if (held === "") return;
  const lines = held;
  held = "";
  log.call(console, lines);
}

/**
 * Prints `line` with the others of this turn of the event loop, or as the process ends if that is
 * sooner. The caller must have made sure that a signal does not end it unseen.
 */
export function printSoon(line: string): void {
  // Whoever has replaced `console.log` expects a call for each line.
  if (console.log !== log) return flush(), console.log(line);
  if (held.length + line.length > MOST_HELD) flush();
  held = held === "" ? line : `${held}\n${line}`;
  if (due) return;
  due = true;
  nextTurn(() => (due = false, flush()));
  if (watchingExit) return;
  watchingExit = true;
  for (const event of ["unload", "error", "unhandledrejection"]) addEventListener(event, flush);
}
