/**
 * The bare function, after it has read what typelang must: the method, the URL and, when the path
 * has two slashes, `Host`. It shows how much of the gap is Deno's price for those.
 */
import { serverArguments } from "../scenarios.ts";
import { bareHandlers } from "./bare_handlers.ts";

const { scenario, address, folder } = serverArguments();
const handler = bareHandlers(folder)[scenario];

Deno.serve(address, (request) => {
  const { method, url } = request;
  const nested = url.indexOf("/", url.indexOf("/", "https://".length) + 1) > 0;
  const refused = method === "TRACE" || nested && request.headers.get("host") === null;
  return refused ? new Response(null, { status: 400 }) : handler(request);
});
