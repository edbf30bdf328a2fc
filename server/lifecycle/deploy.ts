/** Whether this is Deno Deploy. It reads the variable only if that needs no prompt. */
export function onDeploy(): boolean {
  const { state } = Deno.permissions.querySync({ name: "env", variable: "DENO_DEPLOY" });
  return state === "granted" && Deno.env.get("DENO_DEPLOY") === "true";
}
