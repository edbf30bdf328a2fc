/** A payment service on loopback that declines, hangs, loses replies and forgets webhooks. */

export interface Account {
  /** The keys that it has been charged under. */
  readonly charges: Set<string>;
  refunded: boolean;
  readonly card: string;
}

/** `notify` delivers a webhook, and yields whether it was taken. */
export function payments(random: () => number, notify: (reference: string) => Promise<boolean>) {
  const accounts = new Map<string, Account>();
  const stopped = new AbortController();
  const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
  const webhooks: Promise<void>[] = [];
  const accountOf = (reference: string, card = "") =>
    accounts.get(reference) ??
      accounts.set(reference, { charges: new Set(), refunded: false, card }).get(reference)!;

  function answer(path: string, key: string, { reference, card }: Record<string, string>) {
    if (path.startsWith("/charges/")) {
      const { charges, refunded, card } = accountOf(path.slice("/charges/".length));
      return Response.json({ paid: charges.size > 0 && !refunded && card !== "bounces" });
    }
    const account = accountOf(reference, card);
    if (path === "/refunds") account.refunded = true;
    else if (!account.charges.has(key)) {
      if (card === "declined" || account.refunded) return new Response("No", { status: 402 });
      account.charges.add(key);
      if (card !== "silent") webhooks.push(deliver(reference));
    }
    return Response.json({});
  }

  async function deliver(reference: string) {
    do await pause(random() * 500); while (!stopped.signal.aborted && !await notify(reference));
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    const body = request.method === "POST" ? await request.json().catch(() => undefined) : {};
    const luck = random();
    if (body === undefined || luck < 0.04) return new Response("Down", { status: 503 });
    // It may take effect long after its caller has given up.
    if (luck < 0.07) await pause(3_000);
    const response = answer(pathname, request.headers.get("idempotency-key")!, body);
    if (luck > 0.97) await pause(3_000);
    return luck > 0.93 ? new Response("The reply was lost", { status: 502 }) : response;
  });
  return {
    accounts,
    url: `http://127.0.0.1:${server.addr.port}`,
    async [Symbol.asyncDispose]() {
      stopped.abort();
      await server.shutdown();
      await Promise.all(webhooks);
    },
  };
}
