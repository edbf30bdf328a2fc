/** One feature at a time, each against Hono with Zod and the platform's own calls. */
import type { Scenario } from "../scenarios.ts";
import { BOUNDARY, ORDER_FORM, PEOPLE, uploadOf } from "./data.ts";

const feature = (title: string, rest: Partial<Scenario> = {}): Scenario => ({
  title,
  path: "/",
  servers: "features",
  peers: ["hono"],
  ...rest,
});

const post = (type: string, body: string) => ({ headers: { "content-type": type }, body });
const upload = (size: number) => post(`multipart/form-data; boundary=${BOUNDARY}`, uploadOf(size));

/** For what Hono leaves out: a few lines that skip part of the job, and a package that does it. */
const BOTH = ["hono", "packages"];
const SESSION = { signedIn: true, peers: BOTH };

export const FEATURES = {
  list: feature("1,000 objects as JSON"),
  response: feature("The same through a response schema"),
  trimmed: feature("The same when the schema drops a field of each"),
  orders: feature("50 nested orders as JSON"),
  call: feature("A route that calls another server", { peers: BOTH }),
  callList: feature("The same for 1,000 validated objects"),
  query: feature("A validated query string", {
    path: "/?q=green+tea&page=3&limit=20&sort=price&tags=loose&tags=organic",
  }),
  body: feature(
    "A validated JSON body of 100 KB",
    post("application/json", JSON.stringify(PEOPLE)),
  ),
  rawText: feature("A text body of 50 KB", post("text/plain", "A line of text.\n".repeat(3_200))),
  fields: feature(
    "A validated form of 200 fields",
    post("application/x-www-form-urlencoded", ORDER_FORM),
  ),
  upload: feature("An upload of 2 KB", upload(2 * 1024)),
  largeUpload: feature("An upload of 512 KB", upload(512 * 1024)),
  largeFile: feature("A file of 2 MB"),
  csv: feature("A download streamed in 1,000 lines"),
  events: feature("A stream of 100 events"),
  sockets: feature("A WebSocket"),
  memorySession: feature("A session in memory", SESSION),
  sqliteSession: feature("A session in SQLite", SESSION),
  kvSession: feature("A session in Deno KV", SESSION),
  redisSession: feature("A session in Redis", SESSION),
  postgresSession: feature("A session in PostgreSQL", SESSION),
  idempotent: feature("A POST with a new idempotency key", {
    ...post("application/json", JSON.stringify(PEOPLE[0])),
    unique: "idempotency-key",
    peers: BOTH,
  }),
};

export type FeatureName = keyof typeof FEATURES;
