/** What a recording holds of a run: its steps, and the branches that took them. */
import type { Encoded } from "./encoded.ts";

/**
 * How a step or a branch ended.
 * @internal
 */
export type Outcome = "succeeded" | "failed" | "defect" | "cancelled";

/**
 * One operation. `began` and `ended` count the turns of the whole run, and so give the order that a
 * replay keeps to. What a replay does not wait for has none.
 */
export interface TapedStep {
  capability: string;
  operation: string;
  args: Encoded;
  outcome: Outcome;
  /** The answer or the error. It is left out when it is `undefined`. */
  answer?: Encoded;
  startMs: number;
  endMs: number;
  branch: number;
  /** The step whose handler performed this one. */
  parent?: number;
  began?: number;
  ended?: number;
  /** Its handler is run again in a replay. */
  pure?: true;
  /** Code may add or drop it freely: it needs no answer from outside, or any time will do. */
  aside?: true;
  /** It made a write that nothing takes back, or one whose result it never learned. */
  wrote?: "yes" | "maybe";
  /** It changed something, which is saved or which its transaction holds. */
  changed?: "saved" | "held";
  /** Other branches could run before it was answered. */
  waited?: true;
  /** How many finalizers its handler left in the caller's scope. */
  holds?: number;
  /** How many of the caller's handlers its failure passes by before it can be caught. */
  passes?: number;
  /** The `State` after it, where that is not the one last written down. */
  state?: Encoded;
  /** What a replay of it goes without, in words: a redacted field, or the calls of a callback. */
  lacks?: string[];
  /** For a `finish`: the field of its answer that is the program's result, or true for all of it. */
  result?: string | true;
}

export interface TapedBranch {
  parent?: number;
  outcome: Outcome;
  startMs: number;
  endMs: number;
  /** It was forked by the program of a handler that a replay does not run. */
  inner?: true;
  /** It is work that was left for after the reply. */
  later?: true;
  /** The turns that it took between operations: to begin, to go on after a wait, or to acquire. */
  turns: number[];
  ended?: number;
}

/** A handler's own work outside its operations is written down as operations of these names. */
export const SETUP = "(setup)";
export const FINISH = "(finish)";
export const CLEANUP = "(cleanup)";
