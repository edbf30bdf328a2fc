/** The plain TypeScript that pages set beside typelang. It is outside the subset on purpose. */
import type { Customer, Order } from "../../routes/comparison/programs.ts";

type Coupon = { code: string; value: number; expires: number };

export function discount(coupons: Coupon[]): number {
  let sum = 0;
  for (const { code, value, expires } of coupons) {
    if (expires <= Date.now()) continue;
    console.log(`using ${code}`);
    sum += value;
  }
  if (sum === 0) throw new Error("No coupon");
  return sum;
}

export function makeCounter() {
  let count = 0;
  return () => {
    count += 1;
    console.log(`count is ${count}`);
    return count;
  };
}

type Channel =
  | { tag: "Stable" }
  | { tag: "Beta"; build: number }
  | { tag: "Retired" };

export function feedOf(channel: Channel): string {
  switch (channel.tag) {
    case "Stable":
      return "/stable";
    case "Beta":
      return `/beta/${channel.build}`;
    case "Retired":
      throw new Error("That channel is closed");
    default:
      return channel satisfies never;
  }
}

type Load = (part: string, signal: AbortSignal) => Promise<string>;

export async function loadPage(load: Load, outer: AbortSignal) {
  const siblings = new AbortController();
  const signal = AbortSignal.any([outer, siblings.signal]);
  try {
    const user = await load("user", signal);
    const [posts, stats] = await Promise.all([
      load("posts", signal),
      load("stats", signal),
    ]);
    return { user, posts, stats };
  } finally {
    siblings.abort();
  }
}

/** @throws {SyntaxError | TypeError} */
export function parseUser(text: string): { name: string } {
  const data: unknown = JSON.parse(text);
  if (
    typeof data !== "object" || data === null ||
    !("name" in data) || typeof data.name !== "string"
  ) {
    throw new TypeError("A user needs a name");
  }
  return { name: data.name };
}

type Deps = {
  findCustomer(id: string): Promise<Customer>;
  log(line: string): void;
};

export async function greet(deps: Deps, id: string) {
  const { name } = await deps.findCustomer(id);
  deps.log(`found ${name}`);
  return `Hello, ${name}`;
}

export async function greetInATest() {
  const logs: string[] = [];
  const result = await greet({
    findCustomer: () => Promise.resolve({ name: "Ada" }),
    log: (line) => logs.push(line),
  }, "1");
  return { result, logs };
}

export class Checkout {
  constructor(
    private orders: { find(id: string): Promise<Order> },
    private mail: { send(text: string): Promise<void> },
  ) {}

  async confirm(id: string): Promise<number> {
    const order = await this.orders.find(id);
    const total = order.net * 1.2;
    await this.mail.send(`Order ${id} comes to ${total}`);
    return total;
  }
}
