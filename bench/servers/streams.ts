import { Schema } from "@typelang/core/schema";
import { createApp, empty, route, sse } from "@typelang/core/server";
import { topic } from "@typelang/core/store";
import { serverArguments } from "../scenarios.ts";

const said = topic("said", Schema.String);

createApp({
  routes: [
    route("GET /listen", () => sse(said.subscribe("lobby"))),
    route("POST /say/:word", function* ({ params }) {
      yield* said.publish("lobby", params.word);
      return empty();
    }),
  ],
}).serve(serverArguments().address);
