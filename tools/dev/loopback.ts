/** Who gets the pages of development mode. */
import { canonicalAddress } from "../../server/request/client_address.ts";
import type { Exchange } from "../../server/request/exchange.ts";

const LOOPBACK_ADDRESS = /^(?:127(?:\.\d+){3}|::1)$/;
/** Any other name may be a stranger's, pointed at this machine to get a browser to read the page. */
const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d*)?$/i;
const ADDED_BY_PROXIES = /^(?:forwarded|via|x-forwarded-.*|.*-(?:real|client|connecting)-ip)$/;

/** Whether a request came from this machine, to this machine, through no proxy that says so. */
export function isDirectLoopback({ connection, headers, origin }: Exchange): boolean {
  const address = canonicalAddress(connection?.remoteAddr?.hostname ?? "") ?? "";
  const authority = origin.slice(origin.indexOf("//") + 2);
  return LOOPBACK_ADDRESS.test(address) && LOOPBACK_HOST.test(authority) &&
    LOOPBACK_HOST.test(headers.get("host") ?? authority) &&
    ![...headers.keys()].some((name) => ADDED_BY_PROXIES.test(name));
}
