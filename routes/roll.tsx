import { Console, Random } from "@typelang/core";
import { route } from "@typelang/core/server";

export const roll = route("GET /roll/:name", function* ({ params }) {
  const pips = yield* Random.int(1, 6);
  yield* Console.log(`rolled ${pips}`);
  return <h1>{params.name} rolled a {pips}</h1>;
});
