/** The example in a process of its own, reached over a socket. */
import { ok } from "node:assert/strict";
import { cpSync } from "node:fs";
import { relative, resolve } from "node:path";
import { PASSWORD } from "./tasks_site.ts";

export const PROJECT = resolve(import.meta.dirname!, "../..");

/** Copies the example as its README says to. */
export function copyExample(folder: string): void {
  const filter = (path: string) => !/[/\\](node_modules|data)$/.test(path);
  cpSync(`${PROJECT}/examples/tasks`, folder, { recursive: true, filter });
  const config = JSON.parse(Deno.readTextFileSync(`${folder}/deno.json`));
  const links = [relative(Deno.realPathSync(folder), PROJECT)];
  Deno.writeTextFileSync(`${folder}/deno.json`, JSON.stringify({ ...config, links }));
}

/** Runs the commands of the `start` task one by one, so that a signal goes to the server itself. */
export async function start(cwd: string, settings: Record<string, string> = {}) {
  const { tasks } = JSON.parse(Deno.readTextFileSync(`${cwd}/deno.json`));
  const [install, args] = tasks.start.replaceAll("'", "").split(" && ")
    .map((line: string) => line.split(" ").slice(1));
  ok(new Deno.Command(Deno.execPath(), { args: install, cwd }).outputSync().success);
  const env = { PORT: "0", NO_COLOR: "1", DATABASE_URL: "", ...settings };
  const options = { args, cwd, env, stdout: "piped", stderr: "piped" } as const;
  const child = new Deno.Command(Deno.execPath(), options).spawn();
  const errors = new Response(child.stderr).text();
  const listening = Promise.withResolvers<string>();
  const drained = child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({
      write(text) {
        const url = /Listening on (\S+)/.exec(text)?.[1];
        if (url !== undefined) listening.resolve(url);
      },
      close: async () => listening.reject(new Error(`Cannot start the example: ${await errors}`)),
    }),
  );
  let stopped: Promise<Deno.CommandStatus> | undefined;
  const stop = (signal: Deno.Signal) =>
    stopped ??= (child.kill(signal), drained.then(() => child.status));
  return {
    url: await listening.promise,
    pid: child.pid,
    errors,
    stop,
    [Symbol.asyncDispose]: async () => void await stop("SIGKILL"),
  };
}

/** Signs up or in, takes a token, and sends both credentials from then on. */
export async function enterAt(url: string, name: string, page = "/sign-up") {
  const body = new URLSearchParams({ email: `${name}@example.com`, password: PASSWORD });
  const entered = await fetch(url + page, { method: "POST", body, redirect: "manual" });
  if (entered.status !== 303) throw new Error(`Cannot enter: ${await entered.text()}`);
  await entered.body?.cancel();
  const cookie = entered.headers.get("set-cookie")!.split(";")[0];
  const panel = await (await fetch(`${url}/token`, { method: "POST", headers: { cookie } })).text();
  const headers = { cookie, authorization: `Bearer ${/id="token">([^<]+)/.exec(panel)![1]}` };

  async function send(line: string, json?: unknown, to = url) {
    const [method, path] = line.split(" ");
    const response = await fetch(to + path, {
      method,
      headers: { ...headers, "content-type": "application/json" },
      body: JSON.stringify(json),
      redirect: "manual",
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, body: isJson ? JSON.parse(text) : text };
  }
  return { headers, send };
}
