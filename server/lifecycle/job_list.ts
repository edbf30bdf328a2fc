/** An app as the host of its jobs. Their code comes with them, so an app that lists none loads none. */
import { bindOnDemand, chain, control, logNow } from "../../runtime/kernel.ts";
import { type JobHost, type JobList, LIST, type ListedJob } from "../../storage/jobs/host.ts";
import { asError, startTask, type Task, type TaskSettings } from "./background.ts";
import { onDeploy } from "./deploy.ts";

function hostOf(app: TaskSettings): JobHost {
  const install = control((fiber) => {
    return app.handlers.install(fiber, (fiber.scheduler.host as Task).exchange, bindOnDemand);
  });
  return {
    identity: app.background,
    isClosing: () => app.inFlight.draining,
    onDeploy,
    attempt(job, program, onDemand) {
      const options = { name: `job ${job.name}`, job, later: true, bare: onDemand };
      return startTask(app, onDemand ? chain(install, () => program) : program, options);
    },
    install(fiber) {
      const shared = app.handlers.shared?.depth ?? 0;
      while (fiber.handlers && fiber.handlers.depth > shared) fiber.handlers = fiber.handlers.outer;
      return app.handlers.install(fiber, (fiber.scheduler.host as Task).exchange);
    },
    errand: (name, program, options) =>
      startTask(app, chain(install, () => program), { name, bare: true, ...options }),
    warn: (fiber, message, fields) => logNow(fiber, "warn", message, fields),
    errorOf: asError,
  };
}

export function listJobs(jobs: readonly ListedJob[] = []): JobList<TaskSettings> | undefined {
  if (!Array.isArray(jobs) || jobs.some((job) => job?.[LIST] === undefined)) {
    throw new TypeError("Cannot create the app: jobs must be a list of what job() returns");
  }
  return jobs[0]?.[LIST](jobs, hostOf);
}
