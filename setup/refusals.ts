/** Whatever keeps the site from starting is one line, and exit code 1. */
import type { Settings } from "./settings.ts";

export const reason = (error: unknown): string =>
  (error instanceof Error ? error.message : `${error}`).replace(
    /(:?)\n\s*/g,
    (_, colon) => colon ? ": " : "; ",
  );

export function refuse(error: unknown): never {
  console.error(reason(error));
  Deno.exit(1);
}

/** Runs `listen`, and words its error in terms of the settings. */
export function listening<T>({ hostname, port }: Settings, listen: () => T): T {
  try {
    return listen();
  } catch (cause) {
    const why = cause instanceof Deno.errors.AddrInUse
      ? "that port is already in use. Stop the other program, or set PORT to a free one"
      : `check HOST and PORT (${reason(cause)})`;
    throw new Error(`Cannot listen on ${hostname}:${port}: ${why}`, { cause });
  }
}
