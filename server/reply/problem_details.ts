/** https://www.rfc-editor.org/rfc/rfc9457#section-3 */

/** What went wrong with a request, in terms that are safe to show to its sender. */
export interface Problem {
  /** The HTTP status. */
  readonly status: number;
  /** The status in words. */
  readonly title: string;
  /** The cause, as a sentence. */
  readonly detail?: string;
  /** For invalid input: each field that is wrong. */
  readonly issues?: readonly {
    readonly in?: "params" | "query" | "headers" | "body";
    readonly path: readonly (string | number)[];
    readonly message: string;
  }[];
  /** For a defect: the id under which it was logged. */
  readonly requestId?: string;
  /** For a 503 or a 504: some of the request's work may have been done, so do not just repeat it. */
  readonly mayStand?: boolean;
}

export const TITLES: Readonly<Record<number, string>> = {
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  408: "Request Timeout",
  409: "Conflict",
  410: "Gone",
  412: "Precondition Failed",
  413: "Content Too Large",
  414: "URI Too Long",
  415: "Unsupported Media Type",
  416: "Range Not Satisfiable",
  422: "Unprocessable Content",
  426: "Upgrade Required",
  428: "Precondition Required",
  429: "Too Many Requests",
  500: "Internal Server Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};
