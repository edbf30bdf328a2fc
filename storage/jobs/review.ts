/** Telling, as an app starts, of waiting jobs that it will not be able to run. */
import { control, type Fiber } from "../../runtime/kernel.ts";
import { gen, type Program } from "../../runtime/mod.ts";
import { unpack } from "../store/payload.ts";
import type { Definition } from "./definition.ts";
import type { JobHost } from "./host.ts";
import { op } from "./operations.ts";

/** How many jobs of each name have their input read. They are those that are due first. */
const MOST_READ = 1_000;

export function review(host: JobHost, jobs: ReadonlyMap<string, Definition>): Program<void> {
  return gen(function* () {
    const fiber = yield* control((fiber) => fiber) as Program<Fiber>;
    for (const { name, count } of yield* op.count({ state: "waiting" })) {
      const warn = (count: number, reason: string) =>
        host.warn(fiber, `Cannot run ${count} waiting "${name}" job(s): ${reason}`, { job: name });
      const job = jobs.get(name);
      if (job === undefined) warn(count, "the app does not list it. List it, or cancel them");
      if (job?.input === undefined) continue;
      const problems: string[] = [];
      for (const { payload } of yield* op.list({ name, state: "waiting" }, MOST_READ, "asc")) {
        const { problem } = yield* unpack(name, job.input, payload);
        if (problem !== undefined) problems.push(problem);
      }
      if (problems.length > 0) warn(problems.length, `the input cannot be read, as ${problems[0]}`);
    }
  });
}
