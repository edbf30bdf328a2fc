import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { createHash } from "node:crypto";
import { err, ok } from "@typelang/core";
import { Store, type StoreUnavailable } from "@typelang/core/store";
import { shop } from "./session_shop.ts";

const keyOf = (cookie: string) =>
  `session:${createHash("sha256").update(cookie).digest("base64url")}`;

const ADA = { version: 1, createdAt: 0, seenAt: 0, data: { user: "ada" }, flashes: ["Hello"] };
const DOWN = err<StoreUnavailable>({ tag: "StoreUnavailable", message: "down" });

/** A store that can be read if it has a `record`, and never written. */
function brokenStore(calls: string[], record?: unknown) {
  const refuse = (name: string) => () => (calls.push(name), DOWN);
  return Store.handler({
    get: record === undefined ? refuse("get") : () => ok(record as never),
    set: refuse("set"),
    delete: refuse("delete"),
    increment: refuse("increment"),
    compareAndSet: refuse("compareAndSet"),
  });
}

Deno.test("version 1 is read and written under a digest of the cookie, and no other is", async () => {
  const { browser, inStore, defects } = shop();
  await inStore(Store.set(keyOf("session=fixture"), ADA));
  deepEqual(await browser("session=fixture").visit(), { user: "ada" });
  const ada = browser();
  await ada.visit("login=ada&flash=Hello");
  deepEqual(await inStore(Store.get(keyOf(ada.cookie))), ADA);

  await inStore(Store.set(keyOf(ada.cookie), { ...ADA, version: 2 }));
  equal((await ada.fetch("/")).status, 500);
  match(
    defects[0],
    /Cannot read a session: it has format version 2, and this release reads version 1/,
  );
});

Deno.test("a record leaves the store when it expires, and shorter limits apply to it at once", async () => {
  const store = Store.memory();
  const [before, after] = [shop({ idleMs: 1000 }, store), shop({ idleMs: 100 }, store)];
  const ada = before.browser();
  await ada.visit("login=ada");
  after.clock.now = 100;
  deepEqual(await after.browser(ada.cookie).visit(), {});
  before.clock.now = 1000;
  equal(await before.inStore(Store.get(keyOf(ada.cookie))), undefined);
});

Deno.test("an id is good only under the cookie name that it was made for", async () => {
  const store = Store.memory();
  const ada = shop({}, store).browser();
  await ada.visit("login=ada");
  const admin = shop({ cookie: { name: "admin" } }, store);
  deepEqual(await admin.browser(ada.cookie.replace("session=", "admin=")).visit(), {});
});

Deno.test("a visitor who stores nothing gets no cookie and costs no store operation", async () => {
  const calls: string[] = [];
  const visitor = shop({}, brokenStore(calls)).browser();
  for (const target of ["/plain", "/", "/?take", "/?logout", "/?note=", "/?flash=a&take"]) {
    const { status, headers } = await visitor.fetch(target);
    deepEqual([status, headers.get("set-cookie")], [200, null]);
  }
  deepEqual(calls, []);
});

Deno.test("a session that is only read is written at most once a minute, and that may fail", async () => {
  const calls: string[] = [];
  const { browser, clock } = shop({}, brokenStore(calls, ADA));
  for (clock.now of [0, 59_999, 60_000]) deepEqual(await browser("session=id").visit(), ADA.data);
  deepEqual(calls, ["compareAndSet"]);
});

Deno.test("a session that cannot be loaded or saved is a 503 that leaves the cookie alone", async () => {
  const unreadable = shop({}, brokenStore([])).browser("session=id");
  equal((await unreadable.fetch("/")).status, 503);
  const unwritable = shop({}, brokenStore([], ADA)).browser("session=id");
  for (const action of ["add=tea", "login=bob", "logout"]) {
    const { status, headers } = await unwritable.fetch(`/?${action}`);
    deepEqual([status, headers.get("set-cookie")], [503, null]);
  }
});

Deno.test("data that cannot be stored is a defect that names it, and the session stays", async () => {
  const { browser, defects } = shop();
  const ada = browser();
  await ada.visit("login=ada");
  equal((await ada.fetch("/?note=date")).status, 500);
  equal((await ada.fetch(`/?note=${"x".repeat(64_000)}`)).status, 500);
  match(defects.join("\n"), /data\.note is not JSON data, got Date\n.* over 64000 bytes/);
  deepEqual(await ada.visit(), { user: "ada" });
});

for (const ending of ["logout", "login=bob"]) {
  for (const slow of ["add=tea", "flash=late", "reading"]) {
    Deno.test(`a request busy with ${slow} cannot undo ${ending}`, async () => {
      const { browser, clock, waiting, release } = shop();
      const ada = browser();
      await ada.visit("login=ada");
      const { cookie } = ada;
      clock.now = 3_600_000;
      const inFlight = browser(cookie).fetch(`/?${slow}&wait`);
      await waiting;
      await ada.visit(ending);
      release();
      equal((await inFlight).headers.get("set-cookie"), null);
      deepEqual(await browser(cookie).visit(), {});
    });
  }
}

Deno.test("concurrent requests keep each other's changes and flashes", async () => {
  const { browser, waiting, release } = shop();
  const ada = browser();
  await ada.visit("login=ada&flash=first");
  const slow = ada.visit("add=slow&wait&take");
  await waiting;
  await ada.visit("add=quick&note=kept&flash=second");
  release();
  deepEqual(await slow, ["first"]);
  deepEqual(await ada.visit(), { user: "ada", cart: ["quick", "slow"], note: "kept" });
  deepEqual(await ada.visit("take"), ["second"]);
});

Deno.test("an id finds its own session, whether or not its digest is remembered", async () => {
  const { browser, inStore } = shop();
  const cookieOf = (n: number) => `session=${String(n).padStart(43, "a")}`;
  for (const n of [1, 2]) {
    await inStore(Store.set(keyOf(cookieOf(n)), { ...ADA, data: { user: `user ${n}` } }));
  }
  const other = shop({ cookie: { name: "other" } });
  await other.inStore(Store.set(keyOf(cookieOf(1)), ADA));
  for (const n of [1, 2, 1, 3, 2]) {
    deepEqual(await browser(cookieOf(n)).visit(), n === 3 ? {} : { user: `user ${n}` });
  }
  deepEqual(await other.browser(cookieOf(1).replace("session", "other")).visit(), {});
  await inStore(Store.delete(keyOf(cookieOf(1))));
  deepEqual(await browser(cookieOf(1)).visit(), {});
});
