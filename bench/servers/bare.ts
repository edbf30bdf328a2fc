/** For each scenario, the least that produces its bytes. Nothing is routed or validated. */
import {
  fetchUser,
  FILE_NAME,
  findUser,
  GREETING,
  ORIGIN,
  type RouteName,
  ROWS,
  serverArguments,
  TOKEN,
} from "../scenarios.ts";

const idOf = ({ url }: Request) => url.slice(url.lastIndexOf("/") + 1);
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const escape = (text: string) => text.replace(/[&<>]/g, (character) => ENTITIES[character]);
const BEARER = `Bearer ${TOKEN}`;

type Handler = (request: Request) => Response | Promise<Response>;

const { scenario, address, folder } = serverArguments();

const handlers: Record<RouteName, Handler> = {
  text: () => new Response(GREETING),
  json: (request) => Response.json(findUser(idOf(request))),
  middleware(request) {
    if (request.headers.get("authorization") !== BEARER) return new Response(null, { status: 401 });
    const response = Response.json(findUser(idOf(request)));
    const { headers } = response;
    if (request.headers.get("origin") === ORIGIN) {
      headers.set("access-control-allow-origin", ORIGIN);
    }
    headers.set("vary", "Origin");
    headers.set("x-request-id", crypto.randomUUID());
    return response;
  },
  promise: async (request) => Response.json(await fetchUser(idOf(request))),
  post: async (request) => Response.json(findUser((await request.json()).name)),
  table() {
    let rows = "";
    for (const { id, name, email } of ROWS) {
      rows += `<tr><td>${id}</td><td>${escape(name)}</td><td>${escape(email)}</td></tr>`;
    }
    const headers = { "content-type": "text/html;charset=UTF-8" };
    return new Response(`<table>${rows}</table>`, { headers });
  },
  file: async () =>
    new Response(await Deno.readFile(`${folder}/static/${FILE_NAME}`), {
      headers: { "content-type": "text/css;charset=UTF-8" },
    }),
};

Deno.serve(address, handlers[scenario]);
