/** https://www.postgresql.org/docs/current/protocol-flow.html#PROTOCOL-FLOW-CANCELING-REQUESTS */
import type { Client, PostgresPool } from "./driver.ts";

/**
 * Asks the server to stop what `client` is running, over a socket of its own, which needs no room
 * in the pool. `delivered` is called when the server has closed that socket, and so has passed the
 * request on. Returns the function that gives up.
 */
export function requestCancel(
  pool: PostgresPool,
  client: Client,
  delivered: () => void,
): () => void {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  // A client that is never connected gives a socket with the pool's TLS settings.
  const wire = new (client.constructor as new (options: object) => Client)(pool.options).connection;
  const send = () => wire.cancel(processID, secretKey);
  let open = true;
  const close = () => {
    open = false;
    wire.stream.destroy();
  };
  const end = () => {
    if (!open) return;
    close();
    delivered();
  };
  wire.on("connect", () => !ssl ? send() : sslNegotiation === "direct" || wire.requestSsl());
  wire.on("sslconnect", send);
  wire.on("error", end);
  wire.on("end", end);
  if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
  else wire.connect(port, host);
  return close;
}
