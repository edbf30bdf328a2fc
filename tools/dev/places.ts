/** The path under which development mode answers for itself. */
export const PREFIX = "/_typelang";

/** Where it saves recordings in a project, apart from any that the app saves. */
export const RECORDINGS = "recordings/dev";
