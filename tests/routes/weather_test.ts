import {
  deepStrictEqual as deepEqual,
  doesNotMatch,
  match,
  strictEqual as equal,
} from "node:assert/strict";
import type { App } from "@typelang/core/server";
import { openMeteo } from "../support/open_meteo.ts";
import { Guest, site } from "../support/site.ts";

const search = (app: App, query: Record<string, string>) =>
  new Guest().part(app, `/demos/weather/search?${new URLSearchParams(query)}`);

Deno.test("a search suggests places, with or without their optional fields", async () => {
  await using service = openMeteo();
  const { text } = await search(site(service.env), { name: " Zürich " });
  match(text, /Suggestions Zürich Zurich, Switzerland Zürichberg Result/);
  deepEqual(service.asked, ["/v1/search?name=Z%C3%BCrich&count=10"]);
});

Deno.test("a place on the equator or the prime meridian is suggested, with 0 filled in", async () => {
  await using service = openMeteo();
  const { markup } = await search(site(service.env), { name: "Town" });
  const degrees = [...markup.matchAll(/name="l\w+tude" value="(.*?)"/g)].map((found) => found[1]);
  deepEqual(degrees, ["0", "32.04", "51.48", "0", "0", "0"]);
});

Deno.test("the forecast has its four readings, with the service's units", async () => {
  await using service = openMeteo();
  const place = { name: "Null Island", latitude: "0", longitude: "-0.5" };
  const { text } = await new Guest().run(site(service.env), "weather", place);
  match(text, /Temperature 3.5 °C Feels like -0.4 °C Humidity 81 % Precipitation 0 mm/);
  deepEqual(service.asked, [
    "/v1/forecast?latitude=0&longitude=-0.5&current=temperature_2m,relative_humidity_2m," +
    "apparent_temperature,precipitation&timezone=auto",
  ]);
});

Deno.test("no match, an error and a wrong shape are each told apart from being offline", async () => {
  await using service = openMeteo();
  const app = site(service.env);
  match((await search(app, { name: "a&count=99" })).text, /No place has that name/);
  match((await search(app, { name: "broken" })).text, /could not be used.*HttpStatus/);
  match((await search(app, { name: "garbled" })).text, /could not be used.*HttpDecode/);
  doesNotMatch((await search(app, { name: "Zz" })).markup, /<b>Zz/);
});

Deno.test("input that is too short or out of bounds never reaches the service", async () => {
  await using service = openMeteo();
  const app = site(service.env);
  match((await search(app, { name: "Z" })).text, /at least two letters/);
  equal((await search(app, { name: "Z".repeat(81) })).status, 422);
  equal((await new Guest().run(app, "weather", { latitude: "91" })).status, 422);
  deepEqual(service.asked, []);
});

Deno.test("offline, the demo says so, and sample data is labelled wherever it shows", async () => {
  const closed = openMeteo();
  await closed[Symbol.asyncDispose]();
  const app = site(closed.env);
  const offline = await search(app, { name: "Lisbon" });
  match(offline.text, /cannot be reached.*Use sample data/);
  doesNotMatch(offline.text, /Sampleton/);
  const source = "sample data";
  match((await search(app, { name: "Lisbon", source })).text, /Sampleton.*It is not the weather/);
  const { text } = await new Guest().run(app, "weather", { latitude: "12", source });
  match(text, /It is not the weather.*Temperature 28 °C.*Http\.stub\(\)/);
});
