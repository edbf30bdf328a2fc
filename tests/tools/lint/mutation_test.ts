import { allows, forbids } from "./findings.ts";

const imports = "import { Store, Session, Http, State, Tasks, DB, CACHE } from './a.ts';";

Deno.test("mutating methods are reported, however they are reached", () => {
  forbids(
    "no-mutation",
    "items.push(1);",
    "[...items].sort();",
    "items?.reverse?.();",
    "items['splice'](0);",
    "const method = 'pop'; items[method]();",
    "(items.shift as F)();",
    "Array.prototype.push.call(items, 1);",
    "Array.from(items).fill(0);",
    "url.searchParams.append('a', 'b');",
    "seen.add(1);",
    "seen.add({ id, days });",
    "date.setUTCHours(0);",
    "bytes.setFromHex(text);",
    "Object.assign(a, b);",
    "const { assign } = Object;",
    "Reflect.set(a, 'b', 1);",
    "gen(function* () { yield* items.sort(); });",
  );
});

Deno.test("a capital letter does not make a collection a capability", () => {
  forbids(
    "no-mutation",
    "const Cache = new Map(); Cache.set(1, 2);",
    "const Items = [] as number[]; const Alias = Items; Alias.push(1);",
    "const Items = Array.of(1); Items.pop();",
    `${imports} CACHE.set(1, 2);`,
    `${imports} Tasks.defaults.push(1);`,
    `${imports} Store.get('a').value.push(1);`,
    "const a = b, b = a; a.push(1);",
    "const f = (page) => page.Items.push(1);",
    "const f = ({ Items }) => Items.splice(1);",
    `${imports} Tasks.titles(all).sort();`,
  );
});

Deno.test("operations of a capability are not mutation", () => {
  allows(
    `${imports} Store.set('a', 1); Store.delete('a'); Store.op.set('a', 1); State.put(1);`,
    `${imports} Session.set('a', 1); Session.clear(); Http.delete(url); Tasks.add(a); DB.push(a);`,
    `${imports} const visits = Store.table('visits'); visits.set('a', 1);`,
    "import * as app from './a.ts'; app.Store.set('a', 1);",
    "const queue = defineInterface('Queue', {}); queue.push(1);",
    "const cart = defineSession(); cart.set({});",
    "import * as app from './a.ts'; app.Queue.push(1);",
    "const Cart = makeCart(); Cart.add(1);",
    "const save = (table) => gen(function* () { yield* table.set('a', 1); });",
  );
});

Deno.test("copying methods, and data named like a method, are allowed", () => {
  allows(
    "items.toSorted().toReversed().with(0, 1).concat(more);",
    "list(query.sort, props.fill); cases[tag](value);",
    "today.add({ days: 1, hours }); const week = { weeks: 1 }; today.add(week);",
    "const f = (Object) => Object.assign(a);",
  );
});
