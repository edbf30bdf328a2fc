/** The requests of the soak: how often each is sent, and what must come of it. */

export interface Kind {
  readonly weight: number;
  readonly request: (n: number) => string;
  /** The status to expect. With none, the client hangs up as soon as it has sent the request. */
  readonly status?: number;
  /** Hangs up after the head of the response. */
  readonly leaves?: boolean;
}

function http(line: string, headers: string[] = [], body?: string): (n: number) => string {
  const length = body === undefined ? [] : [`content-length: ${body.length}`];
  const rest = [...headers, ...length, "", body ?? ""].join("\r\n");
  // Each request claims another client from the range for documentation, to fill the limiter.
  return (n) =>
    `${line.replace("#", `${n + 1}`)} HTTP/1.1\r\nhost: localhost\r\n` +
    `x-forwarded-for: 2001:db8:${(n >> 16).toString(16)}:${
      (n & 65_535).toString(16)
    }::1\r\n${rest}`;
}

const JSON_TYPE = "content-type: application/json";
const FORM = "content-type: application/x-www-form-urlencoded";
const HANDSHAKE = [
  "connection: upgrade",
  "upgrade: websocket",
  "sec-websocket-version: 13",
  "sec-websocket-key: dGhlIHNhbXBsZSBub25jZQ==",
];
const PREFLIGHT = ["origin: https://app.example", "access-control-request-method: POST"];

export const MIX: Readonly<Record<string, Kind>> = {
  text: { weight: 120, status: 200, request: http("GET /?bare") },
  page: { weight: 120, status: 200, request: http("GET /users/#") },
  fragment: { weight: 80, status: 200, request: http("GET /users/#?bare", ["hx-request: true"]) },
  json: {
    weight: 120,
    status: 201,
    request: http("POST /notes", [JSON_TYPE], '{"title":"a","n":1}'),
  },
  form: { weight: 60, status: 201, request: http("POST /notes?bare", [FORM], "title=%C3%A9&n=2") },
  race: { weight: 50, status: 200, request: http("GET /race") },
  authorized: {
    weight: 50,
    status: 200,
    request: http("GET /admin", ["authorization: Bearer soak-token"]),
  },
  session: { weight: 30, status: 200, request: http("POST /visit", ["cookie: a=%; b"], "") },
  file: { weight: 20, status: 200, request: http("GET /static/mix.ts") },
  mounted: { weight: 30, status: 200, request: http("GET /mounted/#") },
  events: { weight: 10, status: 200, request: http("GET /events") },
  preflight: { weight: 20, status: 204, request: http("OPTIONS /notes", PREFLIGHT) },

  unknown: { weight: 30, status: 404, request: http("GET /nothing/#", ["accept: text/html"]) },
  mapped: { weight: 30, status: 404, request: http("GET /users/0") },
  wrongMethod: { weight: 20, status: 405, request: http("DELETE /notes") },
  unauthorized: { weight: 20, status: 401, request: http("GET /admin") },
  forged: {
    weight: 10,
    status: 403,
    request: http("POST /visit", ["sec-fetch-site: cross-site"], ""),
  },
  defect: { weight: 20, status: 500, request: http("GET /defect") },
  timeout: { weight: 10, status: 504, request: http("GET /hurried") },

  badEscape: { weight: 30, status: 400, request: http("GET /users/%zz#") },
  dotSegment: { weight: 20, status: 400, request: http("GET /static/%2e%2e/#") },
  badJson: { weight: 30, status: 400, request: http("POST /notes", [JSON_TYPE], '{"title":') },
  invalid: { weight: 30, status: 422, request: http("POST /notes", [JSON_TYPE], '{"title":""}') },
  tooLarge: {
    weight: 3,
    status: 413,
    leaves: true,
    request: http("POST /notes", [JSON_TYPE, "content-length: 999999999"]),
  },
  garbage: { weight: 4, request: (n) => `\x01${n} \x00\r\n\r\n` },
  badChunk: {
    weight: 3,
    request: (n) => `${http("POST /notes", [JSON_TYPE, "transfer-encoding: chunked"])(n)}zz\r\n`,
  },

  leftWaiting: { weight: 8, request: http("GET /forever") },
  leftUploading: {
    weight: 5,
    request: (n) => `${http("POST /notes", [JSON_TYPE, "content-length: 99"])(n)}{"ti`,
  },
  leftBeforeFile: { weight: 3, request: http("GET /static/mix.ts") },
  leftBeforeFeed: { weight: 3, request: http("GET /feed") },
  leftBeforeSocket: { weight: 3, request: http("GET /socket", HANDSHAKE) },
  leftFeed: { weight: 5, status: 200, leaves: true, request: http("GET /feed") },
  leftSocket: { weight: 3, status: 101, leaves: true, request: http("GET /socket", HANDSHAKE) },
};
