import { Async, Console, defineInterface, gen, Http, op, pipe } from "@typelang/core";
import { Schema } from "@typelang/core/schema";

export const OpenMeteo = defineInterface("OpenMeteo", {
  baseUrl: op<(service: "geocoding" | "forecast") => string>({ kind: "local" }),
});

// The geocoder leaves out a coordinate that is 0.
const Degrees = Schema.optional(Schema.Number, { default: 0 });

const Place = Schema.Struct({
  name: Schema.String,
  latitude: Degrees,
  longitude: Degrees,
  admin1: Schema.optional(Schema.String),
  country: Schema.optional(Schema.String),
});

const Places = Schema.Struct({
  results: Schema.optional(Schema.Array(Place), { default: [] }),
});

export const search = (name: string) =>
  gen(function* () {
    const base = yield* OpenMeteo.baseUrl("geocoding");
    const query = new URLSearchParams({ name, count: "10" });
    const { body } = yield* pipe(
      Http.get(`${base}/v1/search?${query}`, { decode: Places }),
      Async.timeout(4_000),
    );
    yield* Console.log(`${body.results.length} found for ${name}`);
    return body.results.slice(0, 10);
  });

const readings = <T>(each: Schema<T>) =>
  Schema.Struct({
    temperature_2m: each,
    relative_humidity_2m: each,
    apparent_temperature: each,
    precipitation: each,
  });

const Forecast = Schema.Struct({
  current: readings(Schema.nullable(Schema.Number)),
  current_units: readings(Schema.String),
});

export const forecast = (latitude: number, longitude: number) =>
  gen(function* () {
    const base = yield* OpenMeteo.baseUrl("forecast");
    const current = Object.keys(Forecast.fields.current.fields).join(",");
    const url = `${base}/v1/forecast?latitude=${latitude}` +
      `&longitude=${longitude}&current=${current}&timezone=auto`;
    const { body } = yield* pipe(
      Http.get(url, { decode: Forecast }),
      Async.timeout(4_000),
    );
    yield* Console.log(`read the weather at ${latitude}, ${longitude}`);
    return body;
  });
