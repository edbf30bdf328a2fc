/**
 * How much input a route takes. A route's `limits` option changes any of them.
 * @internal
 */
export interface Limits {
  /** The size of the body. More is 413. The default is 1 MiB. */
  readonly bodyBytes: number;
  /**
   * How long the body may take to arrive. Longer is 408. The default is 30 seconds. For
   * `body.stream()` and for a form over 1 MiB, it is the wait for each chunk.
   */
  readonly bodyTimeoutMs: number;
  /** How deeply JSON or field names may nest. Deeper is 400. The default is 64. */
  readonly depth: number;
  /** The fields of a form (more is 413) or of a query (400). The default is 1,000. */
  readonly fields: number;
  /** How many issues a 422 lists. The default is 100. */
  readonly issues: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 1024 * 1024,
  bodyTimeoutMs: 30_000,
  depth: 64,
  fields: 1_000,
  issues: 100,
};

/** A route's limits, with the defaults filled in. */
export function limitsOf(given: Partial<Limits> | undefined): Limits {
  return given === undefined ? DEFAULT_LIMITS : { ...DEFAULT_LIMITS, ...given };
}
