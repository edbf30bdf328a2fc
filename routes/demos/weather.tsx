import { pipe, type Program, provide, seq } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { type Child, type Html, route } from "@typelang/core/server";
import { Report, type Run, Waiting } from "../../partials/report.tsx";
import {
  Conditions,
  Places,
  SampleLabel,
  SearchForm,
  type Source,
  Unavailable,
} from "../../partials/weather.tsx";
import { errorOf, observe, valueOf } from "../observe.ts";
import type { Demo } from "./demo.tsx";
import { oneOf } from "./inputs.tsx";
import { forecast, search } from "./programs/weather.ts";
import { sampleData } from "./sample_weather.ts";

const degrees = (most: number, initial: number) =>
  Schema.optional(Schema.Number.check(Schema.min(-most), Schema.max(most)), { default: initial });

const named = (longest: number, initial: string) =>
  Schema.optional(Schema.String.check(Schema.maxLength(longest)), { default: initial });

const source = oneOf("Answered by", "Open-Meteo", "sample data");
const Query = Schema.Struct({ name: named(80, ""), source });
const Place = Schema.Struct({
  name: named(200, "Lisbon"),
  latitude: degrees(90, 38.72),
  longitude: degrees(180, -9.13),
  source,
});

const from = (source: Source) => <A, R>(program: Program<A, R>) =>
  seq().return(() => source === "sample data" ? pipe(program, provide(sampleData)) : program);

const Answer = ({ run, error, name, source, children }: {
  run: Run;
  error: { readonly tag: string } | undefined;
  name: string;
  source: Source;
  children?: Child;
}): Html => (
  <Report
    run={run}
    handlers={["Async.live()", `Http.${source === "Open-Meteo" ? "live" : "stub"}()`]}
  >
    {source === "sample data" && <SampleLabel />}
    {error && (
      <Unavailable
        offline={error.tag === "HttpNetwork" || error.tag === "Timeout"}
        samples={suggest.href({}, { name: name.slice(0, 80), source: "sample data" })}
      />
    )}
    {children}
  </Report>
);

const Prompt = () => <Waiting>Type at least two letters of a city's name.</Waiting>;

const suggest = route(
  "GET /demos/weather/search",
  { query: Query },
  ({ query: { name, source } }) =>
    name.trim().length < 2 ? <Prompt /> : seq()
      .let(() => observe(pipe(search(name.trim()), from(source)), undefined))
      .return((run) => {
        const places = valueOf(run);
        const answer = <Answer run={run} error={errorOf(run)} name={name} source={source} />;
        return places
          ? <Places places={places} source={source} action={current.href()}>{answer}</Places>
          : answer;
      }),
);

const current = route(
  "POST /demos/weather/run",
  { body: Place },
  ({ body: { name, latitude, longitude, source } }) =>
    seq()
      .let("run", () => observe(pipe(forecast(latitude, longitude), from(source)), undefined))
      .then((run) => valueOf(run))
      .return((read, { run }) => (
        <Answer run={run} error={errorOf(run)} name={name} source={source}>
          {read && <Conditions name={name} now={read.current} units={read.current_units} />}
        </Answer>
      )),
);

export const weather: Demo = {
  id: "weather",
  title: "The weather",
  summary: "Search as you type, then ask a real service, through Http and Schema.",
  glyph: [["Async", 0, 9, "cut"], ["Http", 0, 9], ["Console", 9, 12]],
  notes: (
    <ul>
      <li>Type quickly. The search waits for a pause, and a newer one cancels an older one.</li>
      <li>
        Switch to sample data. Only the handler of Http changes, and the schemas still check it.
      </li>
    </ul>
  ),
  code: [
    { file: "routes/demos/programs/weather.ts" },
    { file: "routes/demos/sample_weather.ts", names: ["sampleData"] },
  ],
  form: (sent) => <SearchForm action={suggest.href()} sent={sent} />,
  resting: seq().return(Prompt),
  routes: [suggest, current],
};
