/** The least that sends the signed-in page with its headers and logs a line. It has no timeout. */
import { serverArguments } from "../scenarios.ts";
import { HTML, isCrossSite, logRequest, tasksPage } from "./by_hand.ts";
import { PERSONAL_HEADERS, SECURE_HEADERS, tasksOf } from "./data.ts";

const sessions = new Map<string, { user: string }>();
const HEADERS = { "content-type": HTML, ...SECURE_HEADERS, ...PERSONAL_HEADERS };

Deno.serve(serverArguments().address, async (request) => {
  const start = Date.now();
  if (isCrossSite(request)) return new Response(null, { status: 403 });
  if (request.url.endsWith("/login")) {
    const id = crypto.randomUUID();
    sessions.set(id, { user: "ada" });
    return new Response("in", { headers: { "set-cookie": `session=${id}` } });
  }
  const id = /(?:^|; )session=([^;]+)/.exec(request.headers.get("cookie") ?? "")?.[1];
  const session = sessions.get(id ?? "");
  if (session === undefined) return new Response("who?", { status: 401 });
  const response = new Response(tasksPage(await tasksOf(session.user)), { headers: HEADERS });
  response.headers.set("x-request-id", crypto.randomUUID());
  logRequest(request, 200, start);
  return response;
});
