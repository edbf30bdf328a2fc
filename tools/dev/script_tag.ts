/** Adding development mode's script to a page, whatever the page's Content Security Policy. */
import { markup } from "../replay/inspector/markup.ts";
import { PREFIX } from "./places.ts";

const POLICY = "content-security-policy";

/** The tag goes after the last byte, where a browser still runs it, so a streamed page streams. */
export function withScript(
  response: Response,
  { method, origin }: { readonly method: string; readonly origin: string },
  version: string,
): Response {
  const { body, status } = response;
  const headers = new Headers(response.headers);
  const shown = /^text\/html/i.test(headers.get("content-type") ?? "") &&
    !/^attachment/i.test(headers.get("content-disposition") ?? "");
  if (!shown || body === null || status === 206 || headers.has("content-encoding")) return response;

  // A page from the cache would have an old version in its tag, and reload for ever.
  for (const name of ["content-length", "etag", "last-modified"]) headers.delete(name);
  headers.set("cache-control", "no-store");
  const policy = headers.get(POLICY);
  if (policy !== null) headers.set(POLICY, admitting(policy, `${origin}${PREFIX}/`));
  const nonce = /script-src[^;]*'nonce-([^']+)'/.exec(policy ?? "")?.[1] ??
    /'nonce-([^']+)'/.exec(policy ?? "")?.[1] ?? "";
  const tag = markup`<script src="${PREFIX}/script.js" nonce="${nonce}" data-version="${version}"
    data-method="${method}"></script>`;
  const flush = (out: TransformStreamDefaultController) =>
    out.enqueue(new TextEncoder().encode(`${tag}`));
  return new Response(body.pipeThrough(new TransformStream({ flush })), { status, headers });
}

/** A policy that lacks `'self'` gets development mode's own address, and nothing else. */
function admitting(policy: string, address: string): string {
  const directives = policy.split(";").map((each) => each.trim().split(/\s+/));
  const sourcesOf = (name: string) => directives.find(([first]) => first === name)?.slice(1);
  let changed = false;
  const admit = (names: string[], ...added: string[]) => {
    const name = names.find(sourcesOf) ?? names.at(-1)!;
    const sources = sourcesOf(name) ?? sourcesOf("default-src");
    if (sources === undefined || sources.includes("'self'")) return;
    const at = directives.findIndex(([first]) => first === name);
    const kept = sources.filter((each) => each !== "'none'");
    directives[at < 0 ? directives.length : at] = [name, ...kept, ...added];
    changed = true;
  };
  admit(["script-src-elem", "script-src"], address);
  admit(["connect-src"], address, address.replace(/^http/, "ws"));
  return changed ? directives.map((each) => each.join(" ")).filter(Boolean).join("; ") : policy;
}
