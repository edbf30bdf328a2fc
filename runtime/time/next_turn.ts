// A global in every supported Deno, though older ones leave it out of their types.
declare function setImmediate(callback: () => void): unknown;

/** Calls back after timers and I/O have had a turn. */
export function nextTurn(callback: () => void): void {
  setImmediate(callback);
}
