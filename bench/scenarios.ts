/** What is asked of every server, and the data that they all answer from. */

export interface Scenario {
  readonly title: string;
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
  /** The folder that has its servers, if that is not `servers/`. */
  readonly servers?: "sites" | "features";
  /** Sends the cookie of `GET /login`. */
  readonly signedIn?: boolean;
  /** A header that has a new value in every request. */
  readonly unique?: string;
  /** The servers that typelang races. */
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

/** What Chromium sends with every request to a page's own origin. */
const BROWSER = {
  "sec-ch-ua": '"Chromium";v="140", "Not=A?Brand";v="24"',
  "sec-ch-ua-mobile": "?0",
  "sec-ch-ua-platform": '"Linux"',
  "user-agent":
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
  "sec-fetch-site": "same-origin",
  "referer": "http://127.0.0.1/lists/home",
  "accept-encoding": "gzip, deflate, br, zstd",
  "accept-language": "en-GB,en;q=0.9",
};
const NAVIGATION = {
  ...BROWSER,
  "accept": "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
  "upgrade-insecure-requests": "1",
  "sec-fetch-mode": "navigate",
  "sec-fetch-user": "?1",
  "sec-fetch-dest": "document",
};
const HTMX_POST = {
  ...BROWSER,
  "accept": "text/html",
  "content-type": "application/x-www-form-urlencoded",
  "origin": "http://127.0.0.1",
  "sec-fetch-mode": "cors",
  "sec-fetch-dest": "empty",
  "hx-request": "true",
  "hx-request-type": "partial",
  "hx-source": "form#add",
  "hx-target": "ul#tasks",
  "hx-current-url": "http://127.0.0.1/lists/home",
};
const PROTECTIONS = ["content-security-policy", "x-frame-options", "cache-control"];

const ALL = ["hono", "elysia", "h3", "effect", "bare"];

export const SCENARIOS = {
  page: {
    title: "A signed-in page",
    path: "/lists/home",
    headers: NAVIGATION,
    servers: "sites",
    signedIn: true,
    peers: ["hono", "elysia", "bare"],
    compare: PROTECTIONS,
  },
  form: {
    title: "An htmx form post that writes to SQLite",
    path: "/lists/home",
    headers: HTMX_POST,
    body: "title=Buy+tea+%26+milk&priority=2",
    servers: "sites",
    signedIn: true,
    peers: ["hono"],
    compare: PROTECTIONS,
  },
  fortunes: {
    title: "A page from one PostgreSQL query",
    path: "/fortunes",
    headers: NAVIGATION,
    servers: "sites",
    peers: ["hono", "elysia"],
  },
  text: { title: "Plain text", path: "/", peers: ALL },
  json: {
    title: "JSON with a param, among 100 routes",
    path: "/users/42",
    peers: ALL,
  },
  middleware: {
    title: "The same behind CORS, request id and bearer auth",
    path: "/users/42",
    headers: { origin: ORIGIN, authorization: `Bearer ${TOKEN}` },
    peers: ["hono", "bare"],
    compare: ["access-control-allow-origin", "vary"],
  },
  promise: { title: "A route that awaits a promise", path: "/users/42", peers: ALL },
  post: {
    title: "POST of validated JSON",
    path: "/users",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ name: "Ada", age: 36, admin: false, tags: ["maths", "engines"] }),
    peers: ALL,
  },
  table: { title: "A 100-row HTML table", path: "/table", peers: ["hono", "bare"] },
  file: { title: "A 10 KB static file", path: `/static/${FILE_NAME}`, peers: ["hono", "bare"] },
} satisfies Record<string, Scenario>;

export type ScenarioName = keyof typeof SCENARIOS;
export type SiteName = "page" | "form" | "fortunes";
export type RouteName = Exclude<ScenarioName, SiteName>;

/** A server's arguments: the scenario, the port, and the folder that has `static/`. */
export function serverArguments<Name = RouteName>(): {
  scenario: Name;
  address: { hostname: string; port: number; onListen(): void };
  folder: string;
} {
  const [scenario, port, folder] = Deno.args;
  const address = { hostname: "127.0.0.1", port: Number(port), onListen() {} };
  return { scenario: scenario as Name, address, folder };
}
