/** Notices which redacted headers and cookies the code of a replay looks at. */
import type { Exchange } from "../../../server/request/exchange.ts";
import { SHORTEST } from "../../../runtime/support.ts";

export class Reads {
  readonly #headers = new Set<string>();
  readonly #cookies: string[] = [];

  constructor(private readonly standIns: readonly string[]) {}

  /** In words. */
  get redacted(): string[] {
    return [
      ...[...this.#headers].map((name) => `the redacted header "${name}"`),
      ...this.#cookies.map((name) => `the redacted cookie "${name}"`),
    ];
  }

  watch(exchange: Exchange): void {
    exchange.detach();
    const { cookies } = exchange;
    const cookie = cookies.get;
    cookies.get = (name) => {
      if (this.standIns.includes(cookie(name)!)) this.#cookies.push(name);
      return cookie(name);
    };
    for (const headers of [exchange.headers, exchange.request.headers]) {
      const redacted = [...headers].filter(([, value]) => this.#hasStandIn(value))
        .map(([name]) => name);
      for (const method of ["get", "forEach", "entries", "values", Symbol.iterator] as const) {
        const original = headers[method];
        const value = (...args: unknown[]) => {
          for (const name of redacted) {
            if (method !== "get" || `${args[0]}`.toLowerCase() === name) this.#headers.add(name);
          }
          return Reflect.apply(original, headers, args);
        };
        Object.defineProperty(headers, method, { value });
      }
    }
  }

  /** The cookie was read for an operation whose verdict is recorded. */
  excuse(cookie: string): void {
    const at = this.#cookies.lastIndexOf(cookie);
    if (at >= 0) this.#cookies.splice(at, 1);
  }

  #hasStandIn(value: string): boolean {
    return this.standIns.some((each) =>
      each.length < SHORTEST ? value === each : value.includes(each)
    );
  }
}
