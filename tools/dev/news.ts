/** What the command tells the app's process: one line of JSON at a time, on its standard input. */
export type News =
  /** A file that only the browser reads has changed. */
  | { readonly kind: "reload" }
  /** What the compiler said of the latest edit. With `stale`, the app still runs the code before it. */
  | { readonly kind: "compiled"; readonly errors: string; readonly stale: boolean };

export const encodeNews = (news: News): Uint8Array =>
  new TextEncoder().encode(`${JSON.stringify(news)}\n`);

/** Calls `gone` if the command ends. The result stops listening, which lets the process end. */
export function listenForNews(hear: (news: News) => void, gone: () => void): () => void {
  const reader = Deno.stdin.readable.getReader();
  const decoder = new TextDecoder();
  let stopped = false;
  const read = async () => {
    let rest = "";
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      const lines = (rest + decoder.decode(next.value, { stream: true })).split("\n");
      rest = lines.pop()!;
      for (const line of lines) hear(JSON.parse(line));
    }
  };
  read().finally(() => stopped || gone());
  return () => {
    stopped = true;
    reader.cancel().catch(() => {});
  };
}
