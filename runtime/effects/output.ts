/** All that the framework prints passes through here, where secret settings are taken out. */
import { withoutSecrets } from "../redaction/settings.ts";
import { nextTurn } from "../time/next_turn.ts";
import { inspected } from "./log_format.ts";

/** Up to 4,096 bytes, a write to a pipe is never mixed with another process's. */
const MOST_HELD = 4_000;

const { log } = console;
const encoder = new TextEncoder();
let held = "";
let due = false;
let watchingExit = false;

/** Prints what is held. Through `console.log`, V8 would keep a copy of it for a debugger. */
export function flush(): void {
  if (held === "") return;
  const bytes = encoder.encode(`${held}\n`);
  held = "";
  try {
    for (let sent = 0; sent < bytes.length;) sent += Deno.stdout.writeSync(bytes.subarray(sent));
  } catch {
    // As with `console.log`, a reader that has gone does not stop the app.
  }
}

/** Prints `line` now, after any that are held. */
export function printLine(level: "log" | "warn" | "error", line: string): void {
  flush();
  console[level](withoutSecrets(line));
}

/** As `console.error`, for what cannot go to a `Log`. */
export function printError(...values: unknown[]): void {
  const parts = values.map((value) => typeof value === "string" ? value : inspected(value));
  printLine("error", parts.join(" "));
}

/**
 * For lines that come by the thousand, where a write for each would be felt. Prints `line` with the
 * others of this turn of the event loop, or as the process ends if that is sooner. The caller must
 * have made sure that a signal does not end it unseen.
 */
export function printSoon(line: string): void {
  // Whoever has replaced `console.log` expects a call for each line.
  if (console.log !== log) return printLine("log", line);
  line = withoutSecrets(line);
  if (held.length + line.length > MOST_HELD) flush();
  held = held === "" ? line : `${held}\n${line}`;
  if (due) return;
  due = true;
  nextTurn(() => {
    due = false;
    flush();
  });
  if (watchingExit) return;
  watchingExit = true;
  for (const event of ["unload", "error", "unhandledrejection"]) addEventListener(event, flush);
}
