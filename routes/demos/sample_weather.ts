import { Http } from "@typelang/core";

const PLACES = [
  { name: "Sampleton", country: "Nowhere", latitude: 12, longitude: 30 },
  { name: "Mockford", country: "Nowhere", latitude: 48, longitude: -20 },
  { name: "Stubby Bay", country: "Nowhere", latitude: 71, longitude: 5 },
];

const forecastAt = (latitude: number) => {
  const warmth = Math.round(34 - Math.abs(latitude) / 2);
  return {
    current: {
      temperature_2m: warmth,
      apparent_temperature: warmth - 2,
      relative_humidity_2m: 80 - warmth,
      precipitation: warmth < 15 ? 0.4 : 0,
    },
    current_units: {
      temperature_2m: "°C",
      apparent_temperature: "°C",
      relative_humidity_2m: "%",
      precipitation: "mm",
    },
  };
};

export const sampleData = Http.stub((request) => {
  const latitude = new URL(request.url).searchParams.get("latitude");
  return Response.json(
    latitude === null ? { results: PLACES } : forecastAt(Number(latitude)),
  );
});
