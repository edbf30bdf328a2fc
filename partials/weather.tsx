import type { Child } from "@typelang/core/server";
import { Choices, type Sent } from "./form.tsx";
import { Pane } from "./report.tsx";

export type Source = "Open-Meteo" | "sample data";

type Place = {
  readonly name: string;
  readonly latitude: number;
  readonly longitude: number;
  readonly admin1?: string;
  readonly country?: string;
};

type Readings<T> = Readonly<
  Record<"temperature_2m" | "apparent_temperature" | "relative_humidity_2m" | "precipitation", T>
>;

export const SearchForm = ({ action, sent }: { action: string; sent: Sent }) => (
  <form
    id="search"
    class="controls"
    role="search"
    action={action}
    hx-get={action}
    hx-trigger="submit, input delay:300ms"
    hx-sync="this:replace"
    hx-target="#output"
  >
    <div class="fields">
      <div class="field wide">
        <label for="city">City</label>
        <input
          id="city"
          name="name"
          type="search"
          value={sent("name")}
          maxlength={80}
          placeholder="Lisbon"
          autocomplete="off"
        />
      </div>
      <Choices
        name="source"
        title="Answered by"
        options={["Open-Meteo", "sample data"]}
        value={sent("source") ?? "Open-Meteo"}
      />
    </div>
    <div class="actions">
      <button type="submit" class="button run">Search</button>
      <p class="hint">
        Weather data by <a href="https://open-meteo.com/">Open-Meteo.com</a>, CC BY 4.0.
      </p>
    </div>
  </form>
);

export const SampleLabel = () => (
  <p class="notice" data-capability="State">
    Sample data, made up for this demo. It is not the weather.
  </p>
);

export const Places = ({ places, source, action, children }: {
  places: readonly Place[];
  source: Source;
  action: string;
  children: Child;
}) => (
  <>
    <Pane title="Suggestions">
      {places.length === 0 && <p class="hint">No place has that name.</p>}
      <ul class="places">
        {places.map(({ name, latitude, longitude, admin1, country }) => (
          <li>
            <form
              method="post"
              action={action}
              hx-post={action}
              hx-target="#forecast"
              hx-sync="#forecast:replace"
            >
              {Object.entries({ name, latitude, longitude, source }).map(([key, value]) => (
                <input type="hidden" name={key} value={value} />
              ))}
              <button type="submit">
                <strong>{name}</strong>{" "}
                <span class="hint">{[admin1, country].filter(Boolean).join(", ")}</span>
              </button>
            </form>
          </li>
        ))}
      </ul>
    </Pane>
    <div id="forecast">{children}</div>
  </>
);

const Reading = (props: { label: string; value: number | null; unit: string }) => (
  <div>
    <dt>{props.label}</dt>
    <dd>{props.value === null ? "unknown" : `${props.value} ${props.unit}`}</dd>
  </div>
);

export const Conditions = ({ name, now, units }: {
  name: string;
  now: Readings<number | null>;
  units: Readings<string>;
}) => (
  <Pane title={`Now in ${name}`}>
    <dl class="readings">
      <Reading label="Temperature" value={now.temperature_2m} unit={units.temperature_2m} />
      <Reading
        label="Feels like"
        value={now.apparent_temperature}
        unit={units.apparent_temperature}
      />
      <Reading
        label="Humidity"
        value={now.relative_humidity_2m}
        unit={units.relative_humidity_2m}
      />
      <Reading label="Precipitation" value={now.precipitation} unit={units.precipitation} />
    </dl>
  </Pane>
);

export const Unavailable = ({ offline, samples }: { offline: boolean; samples: string }) => (
  <div class="notice" role="alert">
    <strong>
      {offline
        ? "Open-Meteo cannot be reached. This server may be offline."
        : "Open-Meteo's answer could not be used."}
    </strong>
    <p>The same program can run under a handler that answers with made-up places and numbers.</p>
    <a class="button quiet" href={samples}>Use sample data</a>
  </div>
);
