const [major, minor] = Deno.version.deno.split(".").map(Number);

/** What is known of 2.9's server is not assumed of the releases between 2.5 and it. */
export const SINCE_DENO_2_9 = major > 2 || minor >= 9;
