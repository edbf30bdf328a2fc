import { Console, Random, seq } from "@typelang/core";
import { type Route, route } from "@typelang/core/server";

// Inferred if you leave it out, and checked if you write it.
type Roll = Route<"name", Random | Console>;

export const roll: Roll = route("GET /roll/:name", ({ params }) =>
  seq()
    .let(() => Random.int(1, 6))
    .tap((pips) => Console.log(`rolled ${pips}`))
    .return((pips) => <h1>{params.name} rolled a {pips}</h1>));
