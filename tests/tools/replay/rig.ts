/** What the replay tests share. */
import { strictEqual as equal } from "node:assert/strict";
import { Console } from "@typelang/core";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import type { App, Middleware } from "@typelang/core/server";

export const QUIET = { handlers: [Console.to(() => {})], onDefect: () => {} } as const;

export interface Rig {
  readonly recorder: Middleware;
  /** The JSON of the next recording. */
  next(): Promise<string>;
  readonly saved: readonly Recording[];
  /** Sends a request, and gives its response with the JSON of its recording. */
  record(app: App, path?: string, init?: RequestInit): Promise<Recorded>;
}

export interface Recorded {
  readonly status: number;
  readonly headers: Headers;
  readonly body: string;
  readonly file: string;
}

/** A recorder that keeps every request. */
export function rig(options: Partial<Parameters<typeof recorder>[0]> = {}): Rig {
  const saved: Recording[] = [];
  let waiting: ((file: string) => void) | undefined;
  const save = (recording: Recording) => {
    saved.push(recording);
    waiting?.(JSON.stringify(recording));
  };
  const next = () => new Promise<string>((resolve) => waiting = resolve);
  return {
    recorder: recorder({ save, when: () => true, ...options }),
    saved,
    next,
    async record(app, path = "/", init) {
      const file = next();
      const response = await app.fetch(new Request(`http://localhost${path}`, init));
      const { status, headers } = response;
      return { status, headers, body: await response.text(), file: await file };
    },
  };
}

/** Replays, insists that nothing diverged, and gives the status and the body. */
export async function faithful(app: App, file: string): Promise<[number, string]> {
  const { response, divergence } = await replay(app, file);
  equal(divergence?.message, undefined);
  return [response.status, await response.text()];
}

export async function tempFolder(): Promise<{ path: string } & AsyncDisposable> {
  const path = await Deno.makeTempDir();
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}
