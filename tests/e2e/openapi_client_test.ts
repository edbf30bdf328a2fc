import assert from "node:assert/strict";
import openapiTS, { astToString } from "openapi-typescript";
import { app, TOKEN } from "../server/openapi_app.ts";
import { listen } from "../support/wire.ts";

const CLIENT = `
import createClient from "openapi-fetch";
import type { paths } from "./api.d.ts";

const [baseUrl, token] = Deno.args;
const client = createClient<paths>({ baseUrl });
const headers = { authorization: "Bearer " + token };

const found = await client.GET("/tasks/{id}", { params: { path: { id: 1 } } });
const absent = await client.GET("/tasks/{id}", { params: { path: { id: 9 } } });
const added = await client.POST("/tasks", { headers, body: { title: "Read", due: "2030-01-02" } });
const stranger = await client.POST("/tasks", { body: { title: "Read" } });
// @ts-expect-error: the title is a string
const wrong = await client.POST("/tasks", { headers, body: { title: 1 } });
const searched = await client.GET("/search", {
  params: { query: { ids: [1, 2], range: { from: 3 } }, header: { "X-Team": "red" } },
});
const note = await client.POST("/notes", {
  body: { text: "a", replies: [{ text: "b", replies: [] }] },
});
const folder = await client.POST("/folders", { body: { name: "a", folders: [] } });
const photo = await client.POST("/photos", {
  body: { photo: new File(["x"], "me.png") },
  bodySerializer(body) {
    const form = new FormData();
    form.set("photo", body.photo as File);
    return form;
  },
});

console.log(JSON.stringify({
  found: found.data?.state satisfies "open" | "done" | undefined,
  errors: [absent.error?.status, stranger.error?.status, wrong.error?.issues?.[0].path],
  added: added.data,
  searched: searched.data,
  names: [note.data?.replies[0].text, folder.data?.name, photo.data],
}));
`;

Deno.test("a client generated from the document compiles and calls the running app", async () => {
  await using server = listen(app);
  const base = `http://127.0.0.1:${server.port}`;
  const document = await (await fetch(`${base}/openapi.json`)).json();
  const folder = await Deno.makeTempDir();
  try {
    const types = await openapiTS(document, { defaultNonNullable: false });
    await Deno.writeTextFile(`${folder}/api.d.ts`, astToString(types));
    await Deno.writeTextFile(`${folder}/client.ts`, CLIENT);
    const config = `${import.meta.dirname}/../deno.json`;
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "--check", "--config", config, "-A", `${folder}/client.ts`, base, TOKEN],
    }).output();
    assert.ok(success, new TextDecoder().decode(stderr));
    assert.deepEqual(JSON.parse(new TextDecoder().decode(stdout)), {
      found: "open",
      errors: [404, 401, ["title"]],
      added: { id: 2, title: "Read", state: "open", due: "2030-01-02T00:00:00.000Z" },
      searched: [[1, 2], 3, "red"],
      names: ["b", "a", "me.png"],
    });
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
