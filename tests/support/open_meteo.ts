const PLACES = [
  { name: "Zürich", latitude: 47.37, longitude: 8.55, country: "Switzerland", admin1: "Zurich" },
  { name: "Zürichberg", latitude: 47.38, longitude: 8.57 },
  { name: "<b>Zz</b>", latitude: 0, longitude: 0 },
  // The service leaves out a coordinate that is 0.
  { name: "Equator Town", longitude: 32.04 },
  { name: "Meridian Town", latitude: 51.48 },
  { name: "Null Town" },
];

const FORECAST = {
  current: {
    temperature_2m: 3.5,
    apparent_temperature: -0.4,
    relative_humidity_2m: 81,
    precipitation: 0,
  },
  current_units: {
    temperature_2m: "°C",
    apparent_temperature: "°C",
    relative_humidity_2m: "%",
    precipitation: "mm",
  },
};

/** A stand-in for Open-Meteo on loopback. A search for "broken" or "garbled" goes wrong. */
export function openMeteo(): { env: Record<string, string>; asked: string[] } & AsyncDisposable {
  const asked: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname, search, searchParams } = new URL(request.url);
    asked.push(pathname + search);
    if (pathname === "/v1/forecast") return Response.json(FORECAST);
    const name = searchParams.get("name")!;
    if (name === "broken") return new Response("Sorry", { status: 500 });
    if (name === "garbled") return Response.json({ results: [{ name: 1 }] });
    const results = PLACES.filter((place) => place.name.includes(name));
    return Response.json(results.length > 0 ? { results } : { generationtime_ms: 0.1 });
  });
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    env: { TYPELANG_GEOCODING_URL: url, TYPELANG_FORECAST_URL: url },
    asked,
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
