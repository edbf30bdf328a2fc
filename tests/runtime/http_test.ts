import assert from "node:assert/strict";
import { z } from "zod";
import {
  Async,
  Exception,
  Http,
  type HttpError,
  pipe,
  type Program,
  type Result,
  stack,
} from "@typelang/core";
import { Schema } from "@typelang/core/schema";

type Call<A> = Program<A, Http | Exception<HttpError>>;
type Answer = (request: Request) => Response | Promise<Response>;

const URL = "https://api.example/items";

const through = <A>(handler: ReturnType<typeof Http.live>, call: Call<A>) =>
  stack(handler, Exception.tryCatch()).run(call as Call<never>) as Promise<Result<A, HttpError>>;

const stubbed = <A>(answer: Answer, call: Call<A>) => through(Http.stub(answer), call);

async function served<A>(answer: Answer, call: (origin: string) => Call<A>) {
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
  return await through(Http.live(), call(`http://127.0.0.1:${server.addr.port}`));
}

function value<A>(result: Result<A, HttpError>): A {
  assert(result.tag === "Ok", JSON.stringify(result));
  return result.value;
}

function error<Tag extends HttpError["tag"]>(result: Result<unknown, HttpError>, tag: Tag) {
  assert(result.tag === "Err");
  assert.equal(result.error.tag, tag);
  return result.error as Extract<HttpError, { tag: Tag }>;
}

const echo: Answer = async (request) =>
  new Response(`${request.headers.get("content-type")} ${await request.text()}`, {
    headers: { "X-Method": request.method },
  });

Deno.test("every method reaches a real server", async () => {
  for (const method of ["get", "head", "post", "put", "patch", "delete", "options"] as const) {
    const { headers } = value(await served(echo, (origin) => Http[method](origin)));
    assert.equal(headers["x-method"], method.toUpperCase());
  }
  const { headers } = value(await served(echo, (origin) => Http.request("query", origin)));
  assert.equal(headers["x-method"], "QUERY");
});

Deno.test("a body brings its content type, unless one is given", async () => {
  const sent = async (options: Parameters<typeof Http.post<"text">>[1]) =>
    value(await stubbed(echo, Http.post(URL, options))).body;
  assert.equal(await sent({ json: { é: null } }), 'application/json {"é":null}');
  assert.equal(await sent({ json: 0, headers: { "Content-Type": "a/b+json" } }), "a/b+json 0");
  assert.equal(
    await sent({ body: new URLSearchParams({ q: "a b" }) }),
    "application/x-www-form-urlencoded q=a+b",
  );
  const form = new FormData();
  form.set("note", new File(["hi"], "n.txt"));
  assert.match(await sent({ body: form }), /^multipart\/form-data; boundary=.*filename="n.txt"/s);
  assert.throws(() => Http.post(URL, { json: 1, body: "1" }), /both json and body/);
});

Deno.test("any Standard Schema decodes and types the body", async () => {
  const schemas = [
    Schema.Struct({ n: Schema.Number }),
    z.object({ n: z.number() }),
    z.object({ n: z.number() }).refine(() => Promise.resolve(true)),
  ];
  for (const decode of schemas) {
    const call = Http.get(URL, { decode });
    const n: number = value(await stubbed(() => Response.json({ n: 4 }), call)).body.n;
    assert.equal(n, 4);
    const wrong = error(await stubbed(() => Response.json({ n: "4" }), call), "HttpDecode");
    assert.deepEqual(wrong.issues.map(({ path }) => path), [["n"]]);
    assert.match(wrong.message, /^Cannot decode the response to GET https:\S+items: n: /);
    const page = error(await stubbed(() => new Response("<html>"), call), "HttpDecode");
    assert.match(page.message, /the body is not JSON$/);
  }
});

Deno.test("text follows the declared charset, and bytes stay as they came", async () => {
  const reply = (bytes: number[], type: string) => () =>
    new Response(new Uint8Array(bytes), { headers: { "content-type": type } });
  const text = (bytes: number[], type: string) => stubbed(reply(bytes, type), Http.get(URL));
  assert.equal(value(await text([0xe9], 'text/plain; Charset="ISO-8859-1"')).body, "é");
  assert.equal(value(await text([0x41, 0], "text/plain;charset=utf-16le")).body, "A");
  assert.equal(value(await text([0xef, 0xbb, 0xbf, 0x41], "text/plain")).body, "A");
  assert.match(error(await text([0xe9], "text/plain"), "HttpDecode").message, /not text in UTF-8/);
  assert.match(error(await text([65], "a/b;charset=elvish"), "HttpDecode").message, /in elvish/);
  for (const bytes of [[0xef, 0xbb, 0xbf, 0x41], [0xff, 0], []]) {
    const result = await stubbed(reply(bytes, "a/b"), Http.get(URL, { decode: "bytes" }));
    assert.deepEqual([...value(result).body], bytes);
  }
});

Deno.test("a status outside 2xx fails with its body, unless it is accepted", async () => {
  const gone = () => new Response("moved out", { status: 410 });
  const failed = error(
    await stubbed(gone, Http.get("https://u:pw@a.example/p?key=1")),
    "HttpStatus",
  );
  assert.deepEqual([failed.status, failed.body], [410, "moved out"]);
  assert.equal(failed.message, "Cannot GET https://a.example/p: the status is 410");
  assert.equal(value(await stubbed(gone, Http.get(URL, { accept: (s) => s < 500 }))).status, 410);
});

Deno.test("redirects are followed unless manual, and every cookie is kept", async () => {
  const answer: Answer = ({ url }) =>
    url.endsWith("/new")
      ? new Response("here", { headers: [["set-cookie", "a=1, 2"], ["set-cookie", "b=3"]] })
      : new Response(null, { status: 302, headers: { location: "/new" } });
  const followed = value(await served(answer, Http.get));
  assert.match(followed.url, /\/new$/);
  assert.equal(followed.headers["set-cookie"], "a=1, 2\nb=3");
  const manual = await served(answer, (origin) => Http.get(origin, { redirect: "manual" }));
  assert.equal(error(manual, "HttpStatus").headers.location, "/new");
});

Deno.test("a body over the limit is refused without reading the rest", async () => {
  let cancelled = false;
  const endless = () =>
    new Response(
      new ReadableStream({
        pull: (controller) => controller.enqueue(new Uint8Array(2 ** 20)),
        cancel: () => void (cancelled = true),
      }),
    );
  assert.equal(error(await stubbed(endless, Http.get(URL)), "HttpTooLarge").maxBytes, 10 * 2 ** 20);
  assert(cancelled);
  const four = (maxBytes: number) => stubbed(() => new Response("éé"), Http.get(URL, { maxBytes }));
  assert.equal(value(await four(4)).body, "éé");
  error(await four(3), "HttpTooLarge");
});

Deno.test("a broken connection or an unusable URL is a network error", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const url = `http://127.0.0.1:${listener.addr.port}/a?key=hidden`;
  const cut = listener.accept().then(async (connection) => {
    await connection.read(new Uint8Array(4096));
    await connection.write(
      new TextEncoder().encode("HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nab"),
    );
    connection.close();
    listener.close();
  });
  error(await through(Http.live(), Http.get(url)), "HttpNetwork");
  await cut;
  const { message } = error(await through(Http.live(), Http.get(url)), "HttpNetwork");
  assert.match(message, /refused/i);
  assert.doesNotMatch(message, /hidden/);

  for (const other of [import.meta.url, "data:,a", "/relative"]) {
    const refused = error(await through(Http.live(), Http.get(other)), "HttpNetwork");
    assert.match(refused.message, /not an absolute http: or https: URL/);
  }
  error(await stubbed(() => Response.error(), Http.get(URL)), "HttpNetwork");
});

Deno.test("what a stub throws is a defect, so its assertions are not swallowed", async () => {
  await assert.rejects(stubbed(() => assert.fail("unexpected call"), Http.get(URL)), /unexpected/);
});

Deno.test("a timeout closes the connection of a request in flight", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const call = pipe(Http.get(`http://127.0.0.1:${listener.addr.port}`), Async.timeout(100));
  const running = stack(Http.live(), Async.live(), Exception.tryCatch()).run(call);
  const connection = await listener.accept();
  assert.match(await new Response(connection.readable).text(), /^GET \/ /);
  assert.deepEqual(await running, { tag: "Err", error: { tag: "Timeout", ms: 100 } });
});
