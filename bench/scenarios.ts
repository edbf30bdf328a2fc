/** What is asked of every server, and the data that they all answer from. */

export interface Scenario {
  readonly title: string;
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
  /** The servers that it is measured on, beside typelang. */
  readonly peers: readonly string[];
  /** Headers that every server must send alike, beside the media type. */
  readonly compare?: readonly string[];
}

export const TOKEN = "0123456789abcdef0123456789abcdef";
export const ORIGIN = "https://app.example";
export const GREETING = "Hello, World!";

export const findUser = (id: string) => ({ id, name: "Ada" });
export const fetchUser = (id: string) => Promise.resolve(findUser(id));

/** With the route that is asked for, these make 100. */
export const OTHER_PATHS: readonly string[] = Array.from(
  { length: 99 },
  (_, n) => n % 2 === 0 ? `/things${n}/:id` : `/things${n}`,
);

export const ROWS = Array.from({ length: 100 }, (_, id) => ({
  id,
  name: id % 10 === 0 ? `Smith & Sons <${id}>` : `Customer ${id}`,
  email: `customer${id}@example.com`,
}));

export const FILE_NAME = "page.css";
export const FILE_TEXT = "p{color:#123456}".repeat(640);

const ALL = ["hono", "elysia", "h3", "effect"];

export const SCENARIOS = {
  text: { title: "Plain text", path: "/", peers: [...ALL, "floor"] },
  json: {
    title: "JSON with a param, among 100 routes",
    path: "/users/42",
    peers: [...ALL, "floor"],
  },
  middleware: {
    title: "The same behind CORS, request id and bearer auth",
    path: "/users/42",
    headers: { origin: ORIGIN, authorization: `Bearer ${TOKEN}` },
    peers: ["hono"],
    compare: ["access-control-allow-origin", "vary"],
  },
  promise: { title: "A route that awaits a promise", path: "/users/42", peers: [...ALL, "floor"] },
  post: {
    title: "POST of validated JSON",
    path: "/users",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ name: "Ada", age: 36, admin: false, tags: ["maths", "engines"] }),
    peers: ALL,
  },
  table: { title: "A 100-row HTML table", path: "/table", peers: ["hono"] },
  file: { title: "A 10 KB static file", path: `/static/${FILE_NAME}`, peers: ["hono"] },
} satisfies Record<string, Scenario>;

export type ScenarioName = keyof typeof SCENARIOS;

/** A server's arguments: the scenario, the port, and the folder that has `static/`. */
export function serverArguments(): {
  scenario: ScenarioName;
  address: { hostname: string; port: number; onListen(): void };
  folder: string;
} {
  const [scenario, port, folder] = Deno.args;
  const address = { hostname: "127.0.0.1", port: Number(port), onListen() {} };
  return { scenario: scenario as ScenarioName, address, folder };
}
