/** A request that cannot be read. Unless `errors` maps it, the reply has its status and detail. */
export interface BadRequest {
  /** Its name in `catchTag` and `errors`. */
  readonly tag: "BadRequest";
  /** 400, 408, 413 or 415, or 503 when the app has no room for the body. */
  readonly status: number;
  /** The cause, fit to show to the sender. */
  readonly detail: string;
}

/** The parsers of this folder throw it, and the programs around them fail with it. */
export class Refusal implements BadRequest {
  readonly tag = "BadRequest";
  readonly detail: string;

  constructor(readonly status: 400 | 408 | 413 | 415 | 503, cause: string) {
    this.detail = `Cannot read the request: ${cause}.`;
  }
}
