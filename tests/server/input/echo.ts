import assert from "node:assert/strict";
import type { StandardSchema } from "@typelang/core/schema";
import { type App, createApp, json, route } from "@typelang/core/server";

export const JSON_TYPE = "application/json";
export const FORM = "application/x-www-form-urlencoded";

type Limits = Partial<
  Record<"bodyBytes" | "bodyTimeoutMs" | "depth" | "fields" | "issues", number>
>;

/** An app whose `POST /` answers with its decoded body. */
export function echo(body: StandardSchema, limits: Limits = {}): App {
  return createApp({ routes: [route("POST /", { body, limits }, ({ body }) => json(body))] });
}

export function post(
  app: App,
  body: BodyInit | null,
  type?: string,
  headers: Record<string, string> = {},
): Promise<Response> {
  const all = type === undefined ? headers : { "content-type": type, ...headers };
  return app.fetch(new Request("http://localhost/", { method: "POST", body, headers: all }));
}

/** The JSON of a 200. */
export async function accepted(pending: Promise<Response>): Promise<unknown> {
  const response = await pending;
  const text = await response.text();
  assert.equal(response.status, 200, text);
  return JSON.parse(text);
}

/** Asserts a refusal's status, and that its detail names the cause. */
export async function refused(
  pending: Promise<Response>,
  status: number,
  cause: RegExp,
): Promise<void> {
  const response = await pending;
  const text = await response.text();
  assert.equal(response.status, status, text);
  assert.match(JSON.parse(text).detail, cause);
}

/** The issues of a 422, as `path: message`. */
export async function issues(pending: Promise<Response>): Promise<string[]> {
  const response = await pending;
  const text = await response.text();
  assert.equal(response.status, 422, text);
  const found: { path: string[]; message: string }[] = JSON.parse(text).issues;
  return found.map(({ path, message }) => `${path.join(".")}: ${message}`);
}

/** One byte for each character. */
export const latin1 = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(text, (character) => character.charCodeAt(0));

export function streamOf(...chunks: Uint8Array[]): ReadableStream<Uint8Array> {
  return ReadableStream.from(chunks);
}
