/** The limit that every server is measured against. */
import { serverArguments } from "../scenarios.ts";
import { bareHandlers } from "./bare_handlers.ts";

const { scenario, address, folder } = serverArguments();
Deno.serve(address, bareHandlers(folder)[scenario]);
