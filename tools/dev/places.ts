/** The path under which development mode answers for itself. */
export const PREFIX = "/_typelang";

/** Where it shows the jobs and runs of an app that lists any. */
export const JOBS = `${PREFIX}/jobs`;

/** Where it saves recordings in a project, apart from any that the app saves. */
export const RECORDINGS = "recordings/dev";
