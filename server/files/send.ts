/** The reply that sends one file, or the part of it that was asked for. */
import { chain } from "../../runtime/kernel.ts";
import { Async, type Program } from "../../runtime/mod.ts";
import { bytesReply, empty } from "../reply/makers.ts";
import { problem } from "../reply/problem.ts";
import type { Reply } from "../reply/reply.ts";
import { rangeOf, unmetCondition, type Validators } from "../request/conditions.ts";
import type { Context } from "../request/context.ts";
import { CHUNK, type Entry, streamOf } from "./entry.ts";

type Fields = Readonly<Record<string, string | undefined>>;

/** `caching` headers go on a 304 too. `content` headers describe the bytes, and go only with them. */
export function sendFile(
  { entry, validators }: { readonly entry: Entry; readonly validators: Validators },
  { method, headers: asked }: Pick<Context, "method" | "headers">,
  { caching, content }: { readonly caching: Fields; readonly content: Fields },
): Reply | Program<Reply, Async> {
  const { size } = entry;
  // After any other method, the conditions were about what it changed, and not about this file.
  const reads = method === "GET" || method === "HEAD";
  const instead = reads ? unmetCondition(method, asked, validators) : undefined;
  if (instead === 304) {
    return empty({ status: 304, headers: { etag: validators.etag, ...caching } });
  }
  if (instead === 412) return problem(412, { detail: "The file has changed." });

  const range = method === "GET" ? rangeOf(asked, size, validators) : undefined;
  if (range === 416) return problem(416, { headers: { "content-range": `bytes */${size}` } });
  const { start, end } = range ?? { start: 0, end: size };
  const headers = {
    ...content,
    ...validators,
    ...caching,
    "accept-ranges": "bytes",
    "content-range": range && `bytes ${start}-${end - 1}/${size}`,
  };
  if (method === "GET" && range === undefined && size <= CHUNK) {
    const read = Async.try(() => Deno.readFileSync(entry.path));
    return chain(read, (whole: Uint8Array<ArrayBuffer>) => bytesReply(whole, { headers }));
  }
  return bytesReply(streamOf(entry, { start, end }), { status: range ? 206 : 200, headers })
    .withHeaders({ "content-length": `${end - start}` });
}
