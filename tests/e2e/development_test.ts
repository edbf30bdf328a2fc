/** Development mode in a new project, as its owner meets it in Chromium. */
import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { launchChromium, openPage } from "../support/chromium.ts";
import { freePort, launch, newProject, passes, PATIENCE_MS } from "../support/project.ts";
import { eventually } from "../support/wire.ts";

const FAULTS = `import { Async, Log, Random } from "@typelang/core";
import { afterReply, html, redirect, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Schema } from "@typelang/core/schema";
const policy = (value: string) => html(<h1>Policy</h1>, { headers: { "content-security-policy": value } });

export const faults = [
  route("GET /thrown", function* ({ query }) {
    const index = yield* Random.int(5, 9);
    return <p>{[query.get("x")!][index].trim()}</p>;
  }),
  route("POST /query", function* () {
    yield* Sql.rows(sql\`select name from guests\`);
    yield* Sql.rows(sql\`select nope from guests where name = \${"<i>x</i>"}\`);
    return <p>Done</p>;
  }),
  route("POST /forgets", function* () {
    void Sql.run(sql\`delete from guests\`);
    yield* Log.info("Forgot");
    return redirect("/buttons");
  }),
  route("POST /later", function* () {
    yield* afterReply(Async.await(() => Promise.reject(new Error("The mail bounced"))));
    return <p>Queued</p>;
  }),
  route("GET /row", function* () {
    const rows = yield* Sql.rows(sql\`select 1 as name\`, Schema.Struct({ name: Schema.String }));
    return <p>{rows.length}</p>;
  }),
  route("POST /violation", function* () {
    yield* Sql.run(sql\`insert into guests (name) values (\${"<b>Bo</b>"})\`);
    return <p>Done</p>;
  }),
  route("GET /policy", ({ query }) => policy(query.get("is")!)),
  route("GET /buttons", () => (
    <div>
      <input id="typed" />
      <button type="button" hx-post="/query">Query</button>
      <button type="button" hx-post="/later">Later</button>
      <button type="button" hx-post="/violation">Violate</button>
      <form method="post" action="/forgets"><button type="submit">Forget</button></form>
      <form method="post" action="/query"><button type="submit">Plain</button></form>
    </div>
  )),
];
`;

const AS_PAGE = { accept: "text/html" };

Deno.test("development mode", async (t) => {
  using project = await newProject("my café");
  project.write("routes/faults.tsx", FAULTS);
  project.edit("main.ts", "[home, sign]", "[home, sign, ...faults]");
  project.write(
    "main.ts",
    `import { faults } from "./routes/faults.tsx";\n${project.read("main.ts")}`,
  );
  await using dev = launch(project.path, ["deno", "task", "dev"], { PORT: freePort() });
  const url = await dev.url();
  await using browser = await launchChromium();
  await using tab = await openPage(browser);
  const { page, errors } = tab;
  page.setDefaultTimeout(PATIENCE_MS);
  const dialog = page.getByRole("dialog");
  const notice = async (text: string) => {
    await dialog.getByText(text).first().waitFor();
    return await dialog.innerText();
  };
  const dismiss = async () => {
    await dialog.getByRole("button", { name: "Close" }).click();
    await page.locator("typelang-notices").waitFor({ state: "detached" });
  };
  const heading = (name: string) => page.getByRole("heading", { name }).waitFor();
  const starts = () => dev.output().match(/Listening on/g)!.length;

  await t.step("the starter's form works, and saving data restarts nothing", async () => {
    await page.goto(url);
    await page.getByLabel("Name").fill("Ada");
    await page.keyboard.press("Enter");
    await page.getByText("Fill in this field").waitFor();
    await page.getByLabel("Message").fill("Hello");
    await page.keyboard.press("Enter");
    await page.getByRole("listitem").getByText("Hello").waitFor();
    equal(await dialog.count(), 0);
    equal(starts(), 1);
  });

  await t.step("a stylesheet's edit reloads the page, and one of code restarts first", async () => {
    project.write(
      "public/style.css",
      `${project.read("public/style.css")}header { display: none }`,
    );
    await page.locator("header").waitFor({ state: "hidden" });
    equal(starts(), 1);
    project.edit("partials/guest_book.tsx", "Sign the guest book", "Leave a note");
    await heading("Leave a note");
    await page.getByRole("listitem").getByText("Hello").waitFor();
  });

  await t.step(
    "a defect through htmx opens over the page, which keeps what was typed",
    async () => {
      await page.goto(`${url}/buttons`);
      await page.locator("#typed").fill("kept");
      await page.getByRole("button", { name: "Query" }).click();
      const text = await notice("Defect in POST /query");
      match(text, /no such column: nope/);
      match(text, /Sql.rows was called at routes\/faults.tsx:14/);
      match(text, /select name from guests.*Ada.*select nope.*<i>x<\/i>.*threw/s);
      match(await dialog.locator("mark").innerText(), /14 +yield\* Sql.rows\(sql`select nope/);
      equal(await dialog.evaluate((box) => box.clientWidth), 960);
      await dismiss();
      equal(await page.locator("#typed").inputValue(), "kept");
    },
  );

  await t.step("so does one after the reply", async () => {
    await page.getByRole("button", { name: "Later" }).click();
    match(await notice("The mail bounced"), /Async.await was called at routes\/faults.tsx:23/);
    await dismiss();
  });

  await t.step("an operation that never ran is reported after the redirect", async () => {
    await page.getByRole("button", { name: "Forget" }).click();
    match(await notice("Never run in POST /forgets"), /Sql.run was made at routes\/faults.tsx:18/);
    match(dev.output(), /In POST \/forgets: Sql.run was made at/);
    await dismiss();
  });

  await t.step("an uncaught violation shows its constraint, statement and line", async () => {
    await page.goto(`${url}/buttons`);
    await page.getByRole("button", { name: "Violate" }).click();
    const text = await notice("Uncaught ConstraintViolation in POST /violation");
    match(text, /guests.message.*insert into guests \(name\) values \(\$1\)/s);
    match(await dialog.locator("mark").innerText(), /yield\* Sql.run\(sql`insert into guests/);
    await dismiss();
  });

  await t.step("a row that misses its schema shows the line that asked for it", async () => {
    await page.goto(`${url}/row`);
    await heading("a row does not fit the schema at name");
    match(await page.locator("mark").innerText(), /const rows = yield\* Sql.rows/);
    await page.goto(`${url}/buttons`);
  });

  await t.step("an edit never sends a form again", async () => {
    await page.getByRole("button", { name: "Plain" }).click();
    await page.getByText("Defect in POST /query").waitFor();
    project.write("public/new/note.txt", "A new folder is watched too");
    await page.waitForURL(`${url}/buttons`);
    equal(dev.output().match(/500 POST \/query/g)!.length, 2);
  });

  await t.step("a page's defect has its source, the inspector and a test's command", async () => {
    const response = await page.goto(`${url}/thrown?x=a`);
    equal(response!.status(), 500);
    await heading("TypeError: Cannot read properties of undefined");
    match(await page.locator("mark").innerText(), /10 .*\[index\].trim\(\)/);
    match(await page.locator("ol").innerText(), /Random.next\(\)/);
    const command = (await page.locator(".command").innerText()).split(" ");
    const written = await launch(project.path, command).ended;
    match(written.output, /Wrote tests\/get_thrown_\w+_test.ts/);
    const test = ["deno", "task", "test", command.at(-1)!];
    match((await launch(project.path, test).ended).output, /0 passed \| 1 failed/);

    await page.getByRole("link", { name: "inspector" }).click();
    await page.getByRole("button", { name: "Replay" }).click();
    await page.getByText("The status is 500, as recorded.").waitFor();
    await page.goto(`${url}/thrown?x=mended`);
    project.edit("routes/faults.tsx", "[index]", "[index * 0]");
    await page.getByText("mended").waitFor();
    await passes(project.path, test);
  });

  await t.step("the newest migration is redone after an edit, once it says how", async () => {
    await page.goto("about:blank");
    const notes = '{ name: "notes", up: sql`create table notes (a text)` },';
    const before = starts();
    project.edit("migrations.ts", "\n];", `\n${notes}\n];`);
    await dev.url(before + 1);
    project.edit("migrations.ts", "(a text)", "(b text)");
    await eventually(() => dev.output().includes("The app has stopped"), PATIENCE_MS);
    match(dev.output(), /"notes" was edited after it ran. To redo it/);
    const stopped = starts();
    project.edit("migrations.ts", "(b text)`", "(b text)`, undo: sql`drop table notes`");
    await dev.url(stopped + 1);
    match(await (await fetch(url)).text(), /Hello/);
    match(dev.output(), /Redoing the migration "notes"/);
  });

  await t.step("a type error shows while the app runs, and goes when it is mended", async () => {
    await page.goto(url);
    project.edit(
      "routes/guests.tsx",
      "sent={sent} />",
      "sent={sent} a />",
    );
    match(await notice("Type error"), /TS2322.*at routes\/guests.tsx:\d+/s);
    match(dev.output(), /TS2322/);
    equal((await fetch(url, { method: "HEAD" })).status, 200);
    project.edit("routes/guests.tsx", " a />", " />");
    await dialog.waitFor({ state: "detached" });
  });

  await t.step(
    "after a syntax error the old code runs, and a crash waits for an edit",
    async () => {
      project.edit("settings.ts", "const whole", "const (whole");
      match(await notice("Cannot load your edit"), /settings.ts:3/);
      equal((await fetch(url, { method: "HEAD" })).status, 200);
      project.edit(
        "settings.ts",
        "const (whole",
        'if (Deno.pid) throw new Error("Oh");\nconst whole',
      );
      await notice("The app is not running");
      project.edit("settings.ts", 'if (Deno.pid) throw new Error("Oh");\n', "");
      await dialog.waitFor({ state: "detached" });
      await heading("Leave a note");
    },
  );

  await t.step("none of that broke the strict policy, or threw in the browser", () => {
    deepEqual(
      errors.filter((error) => !/^(Failed to load resource|WebSocket conn)/.test(error)),
      [],
    );
  });

  await t.step("it works under policies that lack 'self'", async () => {
    for (const is of ["default-src 'none'", "script-src 'nonce-abc' 'strict-dynamic'"]) {
      await page.goto(`${url}/policy?${new URLSearchParams({ is })}`);
      await (await fetch(`${url}/query`, { method: "POST" })).body!.cancel();
      await notice("Defect in POST /query");
      await dismiss();
    }
  });

  await t.step(
    "a request through a proxy gets nothing of it, and nor does another site",
    async () => {
      const headers = { ...AS_PAGE, "x-forwarded-for": "127.0.0.1" };
      for (const path of ["script.js", "style.css", "socket", "inspector"]) {
        const response = await fetch(`${url}/_typelang/${path}`, { headers });
        match(await response.text(), /Nothing is at this address/);
      }
      const failed = await fetch(`${url}/query`, { method: "POST", headers });
      equal(failed.status, 500);
      doesNotMatch(await failed.text(), /nope|_typelang/);

      await page.goto(`${url.replace("127.0.0.1", "localhost")}/policy?is=connect-src+*`);
      const opened = await page.evaluate((address) =>
        new Promise((resolve) => {
          const socket = new WebSocket(address);
          socket.onopen = () => resolve(true);
          socket.onerror = () => resolve(false);
        }), `${url.replace("http", "ws")}/_typelang/socket`);
      equal(opened, false);
    },
  );

  await t.step("SIGTERM ends every process, even during a type check", async () => {
    const before = starts();
    project.edit("partials/guest_book.tsx", "Leave a note", "Last");
    await dev.url(before + 1);
    dev.child.kill("SIGTERM");
    const { code, output } = await dev.ended;
    equal(code, 0);
    await rejects(fetch(url));
    doesNotMatch(output, /Cannot shut down|Ending the process/);
  });

  await t.step("the app does not outlive a command that is killed outright", async () => {
    const command = JSON.parse(project.read("deno.json")).tasks.dev.split(" ");
    await using again = launch(project.path, command, { PORT: "0" });
    const url = await again.url();
    again.child.kill("SIGKILL");
    await eventually(
      () => fetch(url, { method: "HEAD" }).then(() => false, () => true),
      PATIENCE_MS,
    );
  });

  await t.step("it is off under start, whose app imports none of it", async () => {
    await using live = launch(project.path, ["deno", "task", "start"], { PORT: "0" });
    const url = await live.url();
    const failed = await fetch(`${url}/query`, { method: "POST", headers: AS_PAGE });
    doesNotMatch(await failed.text(), /nope|_typelang/);
    equal((await fetch(`${url}/_typelang/script.js`, { method: "HEAD" })).status, 404);
    const graph = await passes(project.path, ["deno", "info", "main.ts"]);
    ok(graph.includes("typelang/server/"));
    doesNotMatch(graph, /typelang\/(dev|replay|runtime\/unrun)\//);
  });
});
